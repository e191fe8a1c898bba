/* A case in Embree as it stands, with Embree's own instances, and filter functions for cut-outs and
 * glass.
 */
#include "peer.h"

#include <stdlib.h>

typedef struct peer_mask {
    const mesh *shape;
    const image *picture;
} peer_mask;

_Thread_local peer_payload peer_rays;

/* The benchmark's pictures are clamped. */
static inline const uint8_t *texel_of_hit(const struct RTCFilterFunctionNArguments *hits,
                                          unsigned i)
{
    const peer_mask *mask = hits->geometryUserPtr;
    const image *picture = mask->picture;
    /* In C, hits come as plain rows: three of the normal, u, v, and the triangle. */
    const float *weights = (const float *)hits->hit + 3 * (size_t)hits->N;
    const unsigned *triangles = (const unsigned *)hits->hit + 5 * (size_t)hits->N;
    const uint32_t *corners = mask->shape->triangles[triangles[i]];
    float u = weights[i];
    float v = weights[hits->N + i];
    int place[2];
    for (int k = 0; k < 2; k++) {
        float side = (float)(k ? picture->height : picture->width);
        float uv = (1 - u - v) * mesh_mask_uv(mask->shape, corners[0])[k] +
                   u * mesh_mask_uv(mask->shape, corners[1])[k] +
                   v * mesh_mask_uv(mask->shape, corners[2])[k];
        place[k] = (int)min_f(max_f(uv * side, 0), side - 1);
    }
    return picture->pixels + 4 * (size_t)(place[1] * picture->width + place[0]);
}

VECTORISED static void pass_holes(const struct RTCFilterFunctionNArguments *hits)
{
    const peer_mask *mask = hits->geometryUserPtr;
    for (unsigned i = 0; i < hits->N; i++)
        if (hits->valid[i] && texel_of_hit(hits, i)[3] < mask->shape->look.mask_threshold)
            hits->valid[i] = 0;
}

VECTORISED static void pass_glass(const struct RTCFilterFunctionNArguments *hits)
{
    const peer_mask *mask = hits->geometryUserPtr;
    fvec3 factor = fvec3_round(mask->shape->look.transmittance);
    const float factors[3] = {factor.x / 255, factor.y / 255, factor.z / 255};
    /* Rays come as rows too, of which the eleventh has the IDs. */
    const unsigned *lanes = (const unsigned *)hits->ray + 10 * (size_t)hits->N;
    for (unsigned i = 0; i < hits->N; i++) {
        if (!hits->valid[i])
            continue;
        const uint8_t *texel =
            mask->picture ? texel_of_hit(hits, i) : (const uint8_t *)"\xff\xff\xff";
        /* Embree may report one crossing several times. A ray of the chapel has only one. */
        for (int k = 0; k < 3 && peer_rays.last_geometry[lanes[i]] != mask; k++)
            peer_rays.passed[k][lanes[i]] *= factors[k] * (float)texel[k];
        peer_rays.last_geometry[lanes[i]] = mask;
        hits->valid[i] = 0;
    }
}

static void attach_mesh(peer *p, RTCScene scene, const world *w, const piece *own,
                        const mesh *shape, unsigned id)
{
    RTCGeometry geometry = peer_geometry(p, shape, RTC_BUILD_QUALITY_HIGH);
    const material *look = &own->mesh->look;
    peer_mask *mask = (peer_mask *)p->masks + own->mesh_number;
    *mask = (peer_mask){own->mesh, material_uses_mask(look)
                                       ? &w->models[own->instance->model].textures[look->mask.image]
                                       : NULL};
    rtcSetGeometryUserData(geometry, mask);
    if (look->is_tinted) {
        rtcSetGeometryOccludedFilterFunction(geometry, pass_glass);
    } else if (look->mask_threshold) {
        rtcSetGeometryIntersectFilterFunction(geometry, pass_holes);
        rtcSetGeometryOccludedFilterFunction(geometry, pass_holes);
    }
    rtcCommitGeometry(geometry);
    rtcAttachGeometryByID(scene, geometry, id);
    rtcReleaseGeometry(geometry);
}

/* A mesh that is placed once needs no instance, and is faster without. */
static void attach_placed(peer *p, const world *w, const piece *own, unsigned id)
{
    mesh placed = *own->mesh;
    placed.positions = allocate(placed.vertex_count, sizeof(fvec3));
    for (size_t i = 0; i < placed.vertex_count; i++)
        placed.positions[i] =
            fvec3_round(dvec3_transform(own->to_world.m, mesh_position(own->mesh, i)));
    attach_mesh(p, p->scene, w, own, &placed, id);
    free(placed.positions);
}

static void attach_instance(peer *p, const world *w, const piece *own, unsigned id,
                            RTCScene *shared)
{
    if (!*shared) {
        *shared = rtcNewScene(p->device);
        rtcSetSceneBuildQuality(*shared, RTC_BUILD_QUALITY_HIGH);
        attach_mesh(p, *shared, w, own, own->mesh, 0);
        rtcCommitScene(*shared);
    }
    p->has_instances = true;
    float rows[12];
    for (int k = 0; k < 12; k++)
        rows[k] = (float)own->to_world.m[k];
    RTCGeometry geometry = rtcNewGeometry(p->device, RTC_GEOMETRY_TYPE_INSTANCE);
    rtcSetGeometryInstancedScene(geometry, *shared);
    rtcSetGeometryTransform(geometry, 0, RTC_FORMAT_FLOAT3X4_ROW_MAJOR, rows);
    rtcCommitGeometry(geometry);
    rtcAttachGeometryByID(p->scene, geometry, id);
    rtcReleaseGeometry(geometry);
}

void peer_attach_world(peer *p, const world *w)
{
    size_t count = 0;
    size_t mesh_count = world_mesh_count(w);
    p->pieces = world_pieces(w, &count);
    p->masks = allocate(mesh_count, sizeof(peer_mask));
    RTCScene *shared = allocate(mesh_count, sizeof(RTCScene));
    size_t *uses = allocate(mesh_count, sizeof *uses);
    for (size_t i = 0; i < count; i++)
        uses[p->pieces[i].mesh_number]++;
    for (size_t i = 0; i < count; i++) {
        const piece *own = &p->pieces[i];
        if (uses[own->mesh_number] == 1)
            attach_placed(p, w, own, (unsigned)i);
        else
            attach_instance(p, w, own, (unsigned)i, &shared[own->mesh_number]);
    }
    rtcCommitScene(p->scene);
    for (size_t i = 0; i < mesh_count; i++)
        if (shared[i])
            rtcReleaseScene(shared[i]);
    free(uses);
    free(shared);
}
