"""A script that was written against the first release, with its own copies of the structs."""

import ctypes as ct

import numpy as np

afsm = ct.CDLL("libafsm.so.0")
afsm.afsm_context_message.restype = ct.c_char_p
SPHERE = 1


class Array(ct.Structure):
    """Both afsm_array and afsm_output: zeros mean packed, 32 bits wide, and on the host."""

    _fields_ = [("data", ct.c_void_p), ("stride", ct.c_size_t), ("kind", ct.c_uint32 * 2)]


class MeshDesc(ct.Structure):
    _fields_ = [
        ("struct_size", ct.c_size_t),
        ("vertices", Array),
        ("vertex_count", ct.c_size_t),
        ("indices", Array),
        ("triangle_count", ct.c_size_t),
    ]


class LightDesc(ct.Structure):
    _fields_ = [
        ("struct_size", ct.c_size_t),
        ("shape", ct.c_int),
        ("sample_count", ct.c_uint32),
        ("position", ct.c_double * 3),
        ("radius", ct.c_double),
        ("axes", ct.c_double * 9),
        ("direction", ct.c_double * 3),
        ("angular_diameter", ct.c_double),
        ("samples", Array),
        ("seed", ct.c_uint64),
        ("mesh", ct.c_void_p),
        ("colors", Array),
        ("colors_size", ct.c_uint32 * 2),
        ("weights", ct.c_void_p),
    ]


class QueryDesc(ct.Structure):
    _fields_ = [
        ("struct_size", ct.c_size_t),
        ("point_count", ct.c_size_t),
        ("points", Array),
        ("normals", Array),
        ("masks", Array),
        ("fractions", Array),
        ("progress", ct.c_void_p * 2),
        ("colors", Array),
        ("workload", Array),
    ]


def lit_fractions(
    vertices: np.ndarray, triangles: np.ndarray, points: np.ndarray, bulb: LightDesc
) -> np.ndarray:
    """The share of the light that each point sees."""
    vertices = np.ascontiguousarray(vertices, np.float32)
    triangles = np.ascontiguousarray(triangles, np.uint32)
    points = np.ascontiguousarray(points, np.float32)
    fractions = np.empty(len(points), np.float32)
    shape = MeshDesc(
        ct.sizeof(MeshDesc),
        Array(vertices.ctypes.data),
        len(vertices),
        Array(triangles.ctypes.data),
        len(triangles),
    )
    query = QueryDesc(
        ct.sizeof(QueryDesc),
        len(points),
        Array(points.ctypes.data),
        fractions=Array(fractions.ctypes.data),
    )

    context, scene, mesh, light = (ct.c_void_p() for _ in range(4))
    why = ct.create_string_buffer(256)
    if afsm.afsm_context_create(None, ct.byref(context), why):
        raise RuntimeError(why.value.decode())
    try:
        if (
            afsm.afsm_scene_create(context, ct.byref(scene))
            or afsm.afsm_mesh_create(scene, ct.byref(shape), ct.byref(mesh))
            or afsm.afsm_instance_create(mesh, None, None)
            or afsm.afsm_light_create(context, ct.byref(bulb), ct.byref(light))
            or afsm.afsm_query(scene, light, ct.byref(query))
        ):
            raise RuntimeError(afsm.afsm_context_message(context).decode())
    finally:
        afsm.afsm_context_destroy(context)
    return fractions


if __name__ == "__main__":
    roof = np.array([[-1, 1, -1], [1, 1, -1], [1, 1, 1], [-1, 1, 1]])
    line = np.linspace([1, 0, 0], [3, 0, 0], 9)
    sphere = LightDesc(ct.sizeof(LightDesc), SPHERE, 1024, (0, 2, 0), 0.5)
    lit = lit_fractions(roof, np.array([[0, 1, 2], [0, 2, 3]]), line, sphere)
    for point, share in zip(line, lit):
        print(f"x = {point[0]:.2f} sees {share:4.0%} of the light")
