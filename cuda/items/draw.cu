/* Rasterizes an item buffer. A filter in floats first lists the triangles that may cover a pixel.
 * Those are then drawn in doubles: a small one by one thread, a larger one by a warp, and the
 * largest by several warps. */
#include "geometry/items/item_filter.h"
#include "items/draw.cuh"

namespace afsm_gpu
{
namespace
{

/* A triangle whose bounding box has more pixels than this is drawn by a whole warp. */
constexpr int32_t SMALL_BOX_PIXELS = 16;
/* A triangle whose box has more pixels than this is drawn in bands of rows, a warp each. */
constexpr int32_t LARGE_BOX_PIXELS = 16384;
/* A large triangle has one band for every BAND_PIXELS pixels of a face, up to MOST_BANDS. */
constexpr uint32_t BAND_PIXELS = 32768, MOST_BANDS = 64;

struct TriangleList {
    uint32_t *count, *triangles;
};

struct FloatFaces {
    float_face of[CUBE_FACES];
};

#define VIEW_PARAMETER const __grid_constant__ item_view view

__device__ void append(TriangleList list, bool is_wanted, uint32_t triangle)
{
    uint32_t slot = warp_append(list.count, is_wanted);
    if (is_wanted)
        list.triangles[slot] = triangle;
}

__device__ const placement *placement_of(const item_view &view, uint32_t triangle)
{
    return placement_find(view.placements, view.placement_count, triangle);
}

__device__ int32_t box_pixels(const drawn_triangle &t)
{
    return (t.box.right - t.box.left) * (t.box.bottom - t.box.top);
}

/* A thread per triangle. */
__global__ void filter_triangles(VIEW_PARAMETER, const __grid_constant__ FloatFaces faces,
                                 TriangleList shown)
{
    uint32_t own = thread_number();
    bool may_show = false;
    if (own < view.triangle_count) {
        const float_corners corners = float_corners_make(&view, placement_of(view, own), own);
        for (uint32_t face = 0; face < view.face_count && !may_show; face++)
            may_show = face_may_show(&view, &faces.of[face], &corners);
    }
    append(shown, may_show, own);
}

/* Draws one triangle with the whole warp. The lanes find the spans of 32 rows at once. A prefix sum
 * then numbers the spans' pixels, and each lane finds its pixel's row by binary search. */
__device__ void draw_by_warp(const item_view &view, const item_face &face, const drawn_triangle &t,
                             uint32_t triangle)
{
    const drawn_holes holes = holes_of(&view, triangle);
    const int32_t lane = int32_t(lane_number());
    for (int32_t top = t.box.top; top < t.box.bottom; top += WARP) {
        int32_t start = 0;
        int32_t end = 0;
        if (top + lane < t.box.bottom)
            row_span(&t, row_weights(&t, top + lane), &start, &end);
        int32_t so_far = max(end - start, 0); /* the pixels of this row and all before it */
        for (int32_t gap = 1; gap < int32_t(WARP); gap *= 2)
            so_far += __shfl_up_sync(ALL_LANES, so_far, gap) * (lane >= gap);
        const int32_t total = __shfl_sync(ALL_LANES, so_far, WARP - 1);
        for (int32_t pixel = lane; pixel - lane < total; pixel += WARP) {
            int32_t row = 0;
            for (int32_t step = WARP / 2; step; step /= 2)
                row += __shfl_sync(ALL_LANES, so_far, row + step - 1) <= pixel ? step : 0;
            int32_t x = pixel + __shfl_sync(ALL_LANES, end - so_far, row);
            if (pixel < total)
                draw_if_covered(&view, &face, &t, &holes, triangle, row_weights(&t, top + row), x,
                                top + row);
        }
    }
}

__device__ drawn_triangle from_lane(const drawn_triangle &own, unsigned lane)
{
    auto get = [&](auto value) { return __shfl_sync(ALL_LANES, value, lane); };
    auto vector = [&](dvec3 v) { return dvec3{get(v.x), get(v.y), get(v.z)}; };
    return {{vector(own.edge[0]), vector(own.edge[1]), vector(own.edge[2])},
            vector(own.depths),
            {get(own.box.left), get(own.box.top), get(own.box.right), get(own.box.bottom)}};
}

/* A thread per triangle that passed the filter. The largest are only listed, in `large`. */
__global__ void __launch_bounds__(BLOCK, 1)
    draw_triangles(VIEW_PARAMETER, TriangleList shown, TriangleList large)
{
    dvec3 corners[3] = {};
    uint32_t own = 0;
    uint32_t faces = 0;
    if (thread_number() < *shown.count) {
        own = shown.triangles[thread_number()];
        item_corners(&view, placement_of(view, own), own, corners);
        faces = item_faces(&view, corners);
    }
    bool is_large = false;
    while (__any_sync(ALL_LANES, faces)) {
        bool has_face = faces;
        uint32_t face = has_face ? take_bit(faces) : 0;
        drawn_triangle t = {};
        int32_t pixels = has_face && drawn_triangle_make(&view, &view.faces[face], corners, &t)
                             ? box_pixels(t)
                             : 0;
        is_large |= pixels > LARGE_BOX_PIXELS;
        if (pixels > 0 && pixels <= SMALL_BOX_PIXELS)
            draw_triangle(&view, &view.faces[face], &t, own);
        for (unsigned lanes =
                 __ballot_sync(ALL_LANES, pixels > SMALL_BOX_PIXELS && pixels <= LARGE_BOX_PIXELS);
             lanes;) {
            unsigned lane = take_bit(lanes);
            draw_by_warp(view, view.faces[__shfl_sync(ALL_LANES, face, lane)], from_lane(t, lane),
                         __shfl_sync(ALL_LANES, own, lane));
        }
    }
    append(large, is_large, own);
}

/* A warp per large triangle and band. */
__global__ void __launch_bounds__(BLOCK, 1)
    draw_large_triangles(VIEW_PARAMETER, TriangleList large, uint32_t bands)
{
    for (size_t i = thread_number() / WARP; i < size_t(*large.count) * bands;
         i += thread_count() / WARP) {
        uint32_t triangle = large.triangles[i / bands];
        dvec3 corners[3];
        item_corners(&view, placement_of(view, triangle), triangle, corners);
        for (uint32_t faces = item_faces(&view, corners); faces;) {
            const item_face &face = view.faces[take_bit(faces)];
            drawn_triangle t;
            if (!drawn_triangle_make(&view, &face, corners, &t) ||
                box_pixels(t) <= LARGE_BOX_PIXELS)
                continue;
            int32_t rows = int32_t(divide_up(uint32_t(t.box.bottom - t.box.top), bands));
            t.box.top += int32_t(i % bands) * rows;
            t.box.bottom = min(t.box.bottom, t.box.top + rows);
            draw_by_warp(view, face, t, triangle);
        }
    }
}

/* Converts each pixel's nearest triangle to the ID of its instance. */
__global__ void name_pixels(VIEW_PARAMETER, uint32_t *ids, uint32_t count)
{
    if (thread_number() < count)
        ids[thread_number()] = drawn_id(&view, view.nearest[thread_number()]);
}

} // namespace

afsm_status draw_items(Device &device, const afsm_items *items)
{
    StageScope stage(device, AFSM_STAGE_DRAW);
    const item_view &view = items->view;
    uint32_t pixels = items->counts.width * items->counts.height;
    TRY(upload(device, const_cast<placement *>(view.placements), items->placements.data,
               view.placement_count * sizeof(placement)));
    TRY(reserve(device, device.temporary,
                2 * (size_t(view.triangle_count) + 1) * sizeof(uint32_t)));
    uint32_t *lists = as<uint32_t>(device.temporary);
    const TriangleList shown = {lists, lists + 2};
    const TriangleList large = {lists + 1, shown.triangles + view.triangle_count};
    FloatFaces faces = {};
    for (uint32_t i = 0; i < view.face_count; i++)
        faces.of[i] = float_face_make(&view, &view.faces[i]);
    uint32_t bands =
        min_u32(divide_up(view.face_width * view.face_height, BAND_PIXELS), MOST_BANDS);
    TRY(fill_bytes(device, lists, 0, 2 * sizeof(uint32_t)));
    TRY(fill_bytes(device, view.nearest, 0xff, pixels * sizeof *view.nearest));
    TRY(LAUNCH(device, filter_triangles, view.triangle_count, view, faces, shown));
    TRY(LAUNCH(device, draw_triangles, view.triangle_count, view, shown, large));
    TRY(LAUNCH_STRIDING(device, draw_large_triangles, BLOCK,
                        size_t(min_u32(view.triangle_count, pixels / 1024 + 1)) * bands * WARP,
                        view, large, bands));
    return LAUNCH(device, name_pixels, pixels, view, items->counts.ids, pixels);
}

} // namespace afsm_gpu
