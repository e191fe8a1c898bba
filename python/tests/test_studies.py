"""Other libraries' models, sensors, skies, and scenes as values."""

import copy
import inspect
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from PIL import Image

import afsm

SQUARE = np.array([(-1, 1, -1), (1, 1, -1), (1, 1, 1), (-1, 1, 1)], float)
FACES = np.array([(0, 1, 2), (0, 2, 3)])
SUN = afsm.Sun((0, 1, 0), 0, 1)


def lit(scene, *places, **keywords):
    return scene.fractions([(x, 0, z) for x, z in places], SUN, **keywords).tolist()


def half_clear(**material):
    """Its picture's top row is clear, and lies at z > 0."""
    picture = Image.fromarray(np.array([[(9, 9, 9, 0)], [(9, 9, 9, 255)]], np.uint8))
    look = trimesh.visual.material.PBRMaterial(baseColorTexture=picture, **material)
    visual = trimesh.visual.TextureVisuals((SQUARE[:, [0, 2]] + 1) / 2, material=look)
    return trimesh.Trimesh(SQUARE, FACES, visual=visual, process=False)


def test_a_trimesh_scene_keeps_its_instances_and_holes():
    model = trimesh.Scene(
        {"leaf": half_clear(alphaMode="MASK"), "dots": trimesh.PointCloud(SQUARE)}
    )
    far = trimesh.transformations.translation_matrix((5, 0, 0))
    model.graph.update("second", matrix=far, geometry="leaf")
    scene = afsm.Scene()
    added = scene.add(model, transform=np.diag([2.0, 1, 1, 1]))
    assert repr(added) == "{'leaf': Mesh(vertices=4, triangles=2, instances=2, cut-out)}"
    assert lit(scene, (1.5, -0.5), (1.5, 0.5), (11.5, -0.5), (11.5, 0.5), (5, -0.5)) == [
        0,
        1,
        0,
        1,
        1,
    ]


def test_only_masked_materials_have_holes():
    scene = afsm.Scene()
    scene.add(half_clear())
    assert lit(scene, (0, 0.5)) == [0]
    with pytest.warns(afsm.AfsmWarning, match="blended"):
        scene.add(half_clear(alphaMode="BLEND"))


def test_meshes_with_the_attributes_of_pyvista_and_open3d():
    cut = SimpleNamespace(points=SQUARE, faces=np.array([3, 0, 1, 2, 3, 0, 2, 3]))
    polygons = SimpleNamespace(extract_surface=None, n_lines=0, triangulate=lambda: cut)
    old_grid = SimpleNamespace(extract_surface=lambda: polygons)
    new_grid = SimpleNamespace(extract_surface=lambda algorithm: polygons)
    open3d = SimpleNamespace(vertices=SQUARE, triangles=FACES)
    for model in (polygons, old_grid, new_grid, open3d, (SQUARE, FACES)):
        scene = afsm.Scene()
        scene.add(model)
        assert lit(scene, (0.5, -0.5), (-0.5, 0.5), (2, 0)) == [0, 0, 1]
    with pytest.raises(TypeError, match="not str"):
        scene.add("house.obj")
    with pytest.raises(afsm.ArgumentError, match="no triangles"):
        scene.add(trimesh.PointCloud(SQUARE))


@pytest.mark.parametrize("north", [2, -2])
def test_a_heightfield_faces_up_and_has_holes(north):
    scene = afsm.Scene(up="z")
    terrain = scene.add_heightfield([[1, 2, np.nan], [1, 2, np.nan]], (1, north), origin=(10, 0, 0))
    points, normals, areas, _ = afsm.sensors(terrain, 0.3)
    assert np.allclose(normals, (-(0.5**0.5), 0, 0.5**0.5))
    assert np.average(points, 0, areas) == pytest.approx((10.5, north / 2, 1.5))
    below = [(10.5, north / 2, 0), (11.5, north / 2, 0)]
    assert scene.fractions(below, afsm.Sun((0, 0, 1))).tolist() == [0, 1]


def test_masked_heights_are_holes():
    scene = afsm.Scene(up="z")
    scene.add_heightfield(np.ma.masked_equal([[1, 2, 9], [1, 2, 9]], 9), 1)
    assert scene.fractions([(0.5, 0.5, 0), (1.5, 0.5, 0)], afsm.Sun((0, 0, 1))).tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(4))
def test_sensors_keep_each_faces_area_and_centroid_and_need_no_offset(seed):
    random = np.random.default_rng(seed)
    corners = random.normal(size=(3, 3)) * (9, 1, 3) + 1000 * seed
    model = trimesh.Trimesh(corners, [(0, 0, 1), (0, 1, 2)], process=False)
    points, normals, areas, faces = afsm.sensors(model, 0.25)
    assert set(faces) == {1}
    assert areas.sum() == pytest.approx(model.area)
    assert areas.max() <= 0.25**2 < 4 * areas.mean()
    assert np.average(points, 0, areas) == pytest.approx(corners.mean(0))
    scene = afsm.Scene()
    scene.add(model)
    assert scene.fractions(points, afsm.Sun(model.face_normals[1]), normals=normals).min() == 1


def test_skies_follow_the_scenes_up_unless_they_have_their_own():
    scene, up = afsm.Scene(up="z"), (0, 0, 1)
    for sky in (afsm.Sky(), pickle.loads(pickle.dumps(afsm.Sky()))):
        assert scene.fractions((0, 0, 0), sky, normals=up) == 1
        assert scene.light_samples(sky)[:, 2].min() > 0
    sideways = afsm.Sky(up=(0, 1, 0))
    assert scene.fractions((0, 0, 0), sideways, normals=up) == pytest.approx(0.5, abs=0.01)


def test_an_open_wall_gets_its_share_of_an_overcast_sky():
    sky = afsm.Sky(4096, model="cie-overcast")
    wall, floor = afsm.Scene(up="z").irradiance(np.zeros((2, 3)), sky, normals=np.eye(3)[1:])
    assert wall / floor == pytest.approx((np.pi / 6 + 4 / 9) / (7 * np.pi / 9), rel=0.002)


def test_ambient_occlusion_is_1_in_the_open_and_its_closed_form_under_a_roof():
    scene = afsm.Scene()
    scene.add_mesh(SQUARE * (99, 1, 99), FACES)
    points, normals = [(0, 0, 0), (0, 9, 0), (0, 9, 0)], [(0, 1, 0), (1, 0, 0), (0, -1, 0)]
    found = scene.ambient_occlusion(points, normals, max_distance=2, light=afsm.Ambient(1024))
    assert found == pytest.approx([0.25, 1, 1], abs=0.003)
    assert scene.ambient_occlusion(points[1], normals[1], max_distance=2) == 1


@pytest.mark.parametrize(("subdivision", "count"), [(1, 146), (2, 578)])
def test_patches_are_in_radiances_order_and_cover_the_sphere(subdivision, count):
    scene = afsm.Scene(up="z")
    sky = afsm.SkyPatches(subdivision, weights=np.eye(count))
    solid_angles = scene.sums((0, 0, 0), sky)
    assert (solid_angles[0], solid_angles[1:].sum()) == pytest.approx((2 * np.pi, 2 * np.pi), 1e-5)
    directions = scene.light_samples(sky)
    middles = [directions[sky.patches == each].mean(0) for each in (1, 2, 1 + 30 * subdivision)]
    azimuths = np.degrees([np.arctan2(x, y) for x, y, _ in middles])
    altitudes = np.degrees([np.arcsin(z) for _, _, z in middles])
    assert azimuths == pytest.approx([0, 12 / subdivision, 0], abs=0.1)
    assert altitudes == pytest.approx(
        np.array([0.5, 0.5, 1.5]) * 90 / (7 * subdivision + 0.5), abs=0.2
    )
    grey = afsm.SkyPatches(subdivision, weights=np.full((count, 2, 3), 5))
    assert scene.irradiance((0, 0, 0), grey, normals=(1, 0, 0)) == pytest.approx(
        [5 * np.pi] * 2, 0.005
    )
    with pytest.raises(afsm.ArgumentError, match="the ground"):
        afsm.SkyPatches(subdivision, weights=np.ones(count - 1))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_of_a_scene_answers_alike_and_is_edited_apart(clone):
    scene = afsm.Scene(up="z")
    gone = scene.add_mesh(SQUARE, FACES)
    given = SQUARE.astype(np.float32)
    leaf, glass = scene.add(half_clear(alphaMode="MASK")), scene.add_mesh(given, FACES)
    given[:] = 0
    gone.remove()
    glass.set_transmittance(0.25)
    glass.set_vertices(SQUARE + np.array([5, 0, 0]))
    leaf.instance.mask = 2
    leaf.add_instance().set_transform(trimesh.transformations.translation_matrix((9, 0, 0)))
    places = (0, -0.5), (0, 0.5), (5, 0), (9, -0.5)

    other, its_leaf, its_gone = clone((scene, leaf, gone))
    assert repr(other) == repr(scene)
    assert lit(other, *places) == pytest.approx([0, 1, 0.25, 0])
    assert lit(other, *places, caster_mask=1) == pytest.approx([1, 1, 0.25, 0])
    assert [each.id for each in its_leaf.instances] == [1, 3]
    assert its_leaf.add_instance().id == 4
    with pytest.raises(afsm.ArgumentError, match="removed"):
        its_gone.add_instance()
    its_leaf.remove()
    assert lit(other, *places) == pytest.approx([1, 1, 0.25, 1])
    assert lit(scene, *places) == pytest.approx([0, 1, 0.25, 0])


def test_signatures_and_reprs_are_short():
    for _, method in inspect.getmembers(afsm.Scene, inspect.isfunction):
        assert "numpy._typing" not in str(inspect.signature(method))
    assert len(str(inspect.signature(afsm.Scene.fractions))) < 300
    scene = afsm.Scene("cpu")
    assert repr(scene.add_mesh(SQUARE, FACES).instance) == "Instance(id=0, at (0, 0, 0))"
    assert repr(scene) == "Scene(device='cpu', meshes=1, instances=1, triangles=2)"
