/* Copies meshes to the device, as the packed doubles and 32-bit indices that placements point to.
 * Arrays that come from device memory are checked here. */
#include "base/rows.h"
#include "device.cuh"

namespace afsm_gpu
{
namespace
{

__global__ void copy_vertices(afsm_array source, uint32_t count, dvec3 *vertices, Report *report)
{
    uint32_t index = thread_number();
    if (index >= count)
        return;
    dvec3 v = array_vector(&source, index);
    if (!is_usable_vector(v))
        report_fault(report, BAD_VERTEX, index);
    vertices[index] = v;
}

/* A triangle with an index out of range is reported, and collapsed onto vertex 0. */
__global__ void copy_indices(afsm_array source, uint32_t count, uint32_t vertex_count,
                             uint3 *triangles, Report *report)
{
    uint32_t index = thread_number();
    if (index >= count)
        return;
    uint3 corners = {array_index(&source, index, 0), array_index(&source, index, 1),
                     array_index(&source, index, 2)};
    if (max(max(corners.x, corners.y), corners.z) >= vertex_count) {
        report_fault(report, BAD_INDEX, index);
        corners = {0, 0, 0};
    }
    triangles[index] = corners;
}

} // namespace

afsm_status store_mesh(afsm_mesh *mesh, const afsm_array *vertices, const afsm_array *indices)
{
    Device &device = device_of(mesh->scene->context);
    DeviceScope scope(device.context);
    TRY(scope.status);
    if (mesh->vertex_count == 0 && mesh->triangle_count > 0)
        return afsm_fail(device.context, AFSM_ERROR_ARGUMENT,
                         "the mesh has triangles, but no vertices");
    TRY(reserve(device, mesh->device_vertices, mesh->vertex_count * sizeof(dvec3)));
    TRY(reserve(device, mesh->device_indices, mesh->triangle_count * sizeof(uint3)));
    StageScope stage(device, AFSM_STAGE_CASTERS);
    Report *report = as<Report>(device.report);
    if (indices && indices->memory == AFSM_MEMORY_HOST)
        TRY(upload(device, mesh->device_indices.data, indices->data,
                   mesh->triangle_count * sizeof(uint3)));
    else if (indices)
        TRY(LAUNCH(device, copy_indices, mesh->triangle_count, *indices, mesh->triangle_count,
                   mesh->vertex_count, as<uint3>(mesh->device_indices), report));
    if (vertices->memory == AFSM_MEMORY_HOST)
        return upload(device, mesh->device_vertices.data, vertices->data,
                      mesh->vertex_count * sizeof(dvec3));
    return LAUNCH(device, copy_vertices, mesh->vertex_count, *vertices, mesh->vertex_count,
                  as<dvec3>(mesh->device_vertices), report);
}

void release_mesh(afsm_mesh *mesh)
{
    Device &device = device_of(mesh->scene->context);
    DeviceScope scope(device.context);
    release(device, mesh->device_vertices);
    release(device, mesh->device_indices);
}

} // namespace afsm_gpu
