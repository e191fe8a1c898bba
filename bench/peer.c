#include "peer.h"

#include <stdlib.h>

/* For a stride. Each row of squares is shifted, so that those kept lie all over the picture. */
#define SQUARE_SIDE 32
#define ROW_SHIFT 11

RTCGeometry peer_geometry(const peer *p, const mesh *shape, enum RTCBuildQuality quality)
{
    RTCGeometry geometry = rtcNewGeometry(p->device, RTC_GEOMETRY_TYPE_TRIANGLE);
    rtcSetGeometryBuildQuality(geometry, quality);
    void *vertices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                                             sizeof(fvec3), shape->vertex_count);
    void *indices = rtcSetNewGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                                            sizeof *shape->triangles, shape->triangle_count);
    if (vertices && indices) {
        memcpy(vertices, shape->positions, shape->vertex_count * sizeof(fvec3));
        memcpy(indices, shape->triangles, shape->triangle_count * sizeof *shape->triangles);
    }
    return geometry;
}

static void attach_soup(const peer *p, const mesh *soup, enum RTCBuildQuality quality)
{
    RTCGeometry geometry = peer_geometry(p, soup, quality);
    rtcCommitGeometry(geometry);
    rtcAttachGeometry(p->scene, geometry);
    rtcReleaseGeometry(geometry);
    rtcCommitScene(p->scene);
}

void peer_make_dynamic(peer *p, const peer *still, const mesh *soup, bool is_refit)
{
    rtcRetainDevice(still->device);
    *p = (peer){still->device, rtcNewScene(still->device), still->threads, .build_ms = INFINITY};
    rtcSetSceneFlags(p->scene, RTC_SCENE_FLAG_DYNAMIC);
    rtcSetSceneBuildQuality(p->scene, RTC_BUILD_QUALITY_LOW);
    attach_soup(p, soup, is_refit ? RTC_BUILD_QUALITY_REFIT : RTC_BUILD_QUALITY_LOW);
    for (int frame = 0; frame < 3; frame++) {
        double start = seconds_now();
        RTCGeometry geometry = rtcGetGeometry(p->scene, 0);
        rtcUpdateGeometryBuffer(geometry, RTC_BUFFER_TYPE_VERTEX, 0);
        rtcCommitGeometry(geometry);
        rtcCommitScene(p->scene);
        p->build_ms = min_d(p->build_ms, 1e3 * (seconds_now() - start));
    }
}

bool peer_make(peer *p, const bench_case *c, afsm_isa isa, uint32_t threads, problem *why)
{
    static const char *const limits[] = {"", ",max_isa=sse2", ",max_isa=avx2",
                                         ",frequency_level=simd512", ""};
    char *settings = format_text("threads=%u%s", threads, limits[isa]);
    *p = (peer){rtcNewDevice(settings), .threads = threads};
    free(settings);
    if (!p->device)
        return FAIL(why, "Embree does not start: error %d", rtcGetDeviceError(NULL));
    double start = seconds_now();
    p->scene = rtcNewScene(p->device);
    rtcSetSceneBuildQuality(p->scene, RTC_BUILD_QUALITY_HIGH);
    if (c->is_whole)
        peer_attach_world(p, &c->scene);
    else
        attach_soup(p, &c->soup, RTC_BUILD_QUALITY_HIGH);
    p->build_ms = 1e3 * (seconds_now() - start);
    enum RTCError error = rtcGetDeviceError(p->device);
    return error == RTC_ERROR_NONE || FAIL(why, "Embree cannot build the scene: error %d", error);
}

void peer_free(peer *p)
{
    if (p->scene)
        rtcReleaseScene(p->scene);
    if (p->device)
        rtcReleaseDevice(p->device);
    free(p->pieces);
    free(p->masks);
    *p = (peer){0};
}

bool peer_hit(const peer *p, const mesh *soup, dvec3 from, dvec3 way, dvec3 *point, dvec3 *normal)
{
    struct RTCRayHit ray = {
        {(float)from.x, (float)from.y, (float)from.z, 0, (float)way.x, (float)way.y, (float)way.z,
         .tfar = INFINITY, .mask = ~0U},
        {.geomID = RTC_INVALID_GEOMETRY_ID, .instID = {RTC_INVALID_GEOMETRY_ID}}};
    trace_nearest(p->scene, &ray);
    if (ray.hit.geomID == RTC_INVALID_GEOMETRY_ID)
        return false;
    bool is_instance = ray.hit.instID[0] != RTC_INVALID_GEOMETRY_ID;
    const piece *own =
        p->pieces ? &p->pieces[is_instance ? ray.hit.instID[0] : ray.hit.geomID] : NULL;
    const mesh *shape = own ? own->mesh : soup;
    transform placed = own ? own->to_world : transform_identity();
    dvec3 corners[3];
    for (int k = 0; k < 3; k++)
        corners[k] =
            dvec3_transform(placed.m, mesh_position(shape, shape->triangles[ray.hit.primID][k]));
    dvec3 a = corners[0];
    dvec3 u = dvec3_sub(corners[1], a);
    dvec3 v = dvec3_sub(corners[2], a);
    *normal = dvec3_normalize(dvec3_cross(u, v));
    *normal = dvec3_scale(*normal, dvec3_dot(*normal, way) > 0 ? -1 : 1);
    *point = point_above(a, u, v, ray.hit.u, ray.hit.v, *normal);
    return true;
}

void peer_find_points(const peer *p, bench_case *c, uint32_t width, uint32_t height,
                      uint32_t stride)
{
    const camera *view = &c->scene.view;
    camera_frame frame = camera_frame_make(view, c->scene.up, (double)width / height);
    c->points = allocate((size_t)width * height, sizeof(fvec3));
    c->normals = allocate((size_t)width * height, sizeof(fvec3));
    for (uint32_t y = 0; y < height; y++) {
        for (uint32_t x = 0; x < width; x++) {
            dvec3 point;
            dvec3 normal;
            bool is_kept =
                stride == 0 || (x / SQUARE_SIDE + ROW_SHIFT * (y / SQUARE_SIDE)) % stride == 0;
            if (is_kept &&
                peer_hit(p, &c->soup, view->eye,
                         camera_ray(&frame, (2.0 * x + 1) / width - 1, 1 - (2.0 * y + 1) / height),
                         &point, &normal)) {
                c->points[c->point_count] = fvec3_round(point);
                c->normals[c->point_count++] = fvec3_round(normal);
            }
        }
    }
}
