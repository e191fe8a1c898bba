/* Moves a tile of pixels from their depths onto their triangles: see geometry/view/snap.h. Each
 * pixel has a stretch, the part of its view ray that its depth may stand for. The tile walks the
 * BVH once. A vector of boxes or triangles is tested against the box around all stretches, and each
 * one that overlaps it is then tested against vectors of pixels. */
#include "geometry/view/snap.h"
#include "cpu/bvh/walk.h"
#include "cpu/stages.h"

#define SNAP_PIXELS ((size_t)SNAP_WIDTH * SNAP_HEIGHT)
_Static_assert(SNAP_PIXELS <= 32 && SNAP_PIXELS % SIMD_WIDTH == 0,
               "a set of pixels fits 32 bits, and a tile is whole vectors");

typedef struct snap_tile {
    _Alignas(64) float start[3][SNAP_PIXELS];
    float direction[3][SNAP_PIXELS];
    float low[3][SNAP_PIXELS], high[3][SNAP_PIXELS];
    aabb box; /* around the boxes of all stretches */
    ray_stretch stretches[SNAP_PIXELS];
    view_sample *samples[SNAP_PIXELS];
    const depth_view *view;
    const bvh_reader *tree;
} snap_tile;

static void snap_to_leaf(const snap_tile *t, const bvh_leaf *leaf, uint32_t pixels)
{
    uint32_t near = 0;
    simd3 corner[3];
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH) {
        bvh_leaf_corners(leaf, lane, corner);
        near |= simd_bits(triangle_overlaps(corner, simd3_set(t->box.low), simd3_set(t->box.high)))
                << lane;
    }
    while (near) {
        uint32_t column = take_bit(&near);
        for (int i = 0; i < 3; i++)
            corner[i] = simd3_set(get_column(leaf->corner[i][0], BVH_WIDTH, column));
        uint32_t crossing = 0;
        for (uint32_t lane = 0; lane < SNAP_PIXELS; lane += SIMD_WIDTH) {
            uint32_t own =
                pixels >> lane &
                simd_bits(triangle_overlaps(corner, simd3_load(&t->low[0][lane], SNAP_PIXELS),
                                            simd3_load(&t->high[0][lane], SNAP_PIXELS)));
            if (own)
                crossing |= (own & simd_bits(line_may_cross(
                                       simd3_load(&t->start[0][lane], SNAP_PIXELS),
                                       simd3_load(&t->direction[0][lane], SNAP_PIXELS), corner)))
                            << lane;
        }
        while (crossing) {
            uint32_t pixel = take_bit(&crossing);
            snap_to_caster(t->view, &t->stretches[pixel], t->tree->scene, caster_of(leaf, column),
                           t->samples[pixel]);
        }
    }
}

static uint32_t pixels_in_box(const snap_tile *t, aabb box)
{
    uint32_t pixels = 0;
    for (uint32_t lane = 0; lane < SNAP_PIXELS; lane += SIMD_WIDTH)
        pixels |= simd_bits(boxes_overlap(simd3_set(box.low), simd3_set(box.high),
                                          simd3_load(&t->low[0][lane], SNAP_PIXELS),
                                          simd3_load(&t->high[0][lane], SNAP_PIXELS)))
                  << lane;
    return pixels;
}

static void snap_to_inliers(const snap_tile *t, uint32_t surfaces)
{
    struct {
        bvh_link link;
        uint32_t pixels;
    } stack[BVH_MAX_DEPTH * BVH_WIDTH];
    stack[0].link = t->tree->root;
    stack[0].pixels = surfaces;
    for (uint32_t height = t->tree->root != NO_LINK; height > 0;) {
        bvh_link link = stack[--height].link;
        uint32_t pixels = stack[height].pixels;
        if (link_is_leaf(link)) {
            snap_to_leaf(t, leaf_at(t->tree, link), pixels);
            continue;
        }
        const bvh_node *node = node_at(t->tree, link);
        uint32_t near = 0;
        for (uint32_t lane = 0; lane < BVH_WIDTH; lane += SIMD_WIDTH)
            near |= simd_bits(boxes_overlap(simd3_load(&node->low[0][lane], BVH_WIDTH),
                                            simd3_load(&node->high[0][lane], BVH_WIDTH),
                                            simd3_set(t->box.low), simd3_set(t->box.high)))
                    << lane;
        while (near) {
            uint32_t child = take_bit(&near);
            AFSM_ASSERT(height < BVH_MAX_DEPTH * BVH_WIDTH);
            stack[height].link = first_link(node) + child;
            stack[height].pixels = pixels & pixels_in_box(t, child_box(node, child));
            height += stack[height].pixels != 0;
        }
    }
}

bool snap_pixels(const depth_view *view, const bvh_reader *tree, uint32_t first_x, uint32_t first_y,
                 view_sample *samples)
{
    snap_tile t;
    t.box = aabb_empty();
    t.view = view;
    t.tree = tree;
    pixel_depth depths[SNAP_PIXELS];
    uint32_t surfaces = 0;
    bool is_good = true;
    for (uint32_t i = 0; i < SNAP_PIXELS; i++) {
        uint32_t x = first_x + i % SNAP_WIDTH;
        uint32_t y = first_y + i / SNAP_WIDTH;
        pixel_kind kind = PIXEL_BACKGROUND;
        if (x < view->width && y < view->height)
            kind =
                view_sample_start(view, x, y, t.samples[i] = samples + (size_t)y * view->width + x);
        is_good &= kind < PIXEL_BAD_DEPTH;
        float_stretch own = {.box = aabb_empty()};
        if (kind == PIXEL_SURFACE) {
            depths[i] = pixel_depth_read(view, x, y);
            t.stretches[i] = pixel_stretch(view, &depths[i]);
            own = float_stretch_make(&t.stretches[i], tree->scene->space);
            t.box = aabb_join(t.box, own.box);
            surfaces |= 1U << i;
        }
        set_column(t.start[0], SNAP_PIXELS, i, own.start);
        set_column(t.direction[0], SNAP_PIXELS, i, own.direction);
        set_column(t.low[0], SNAP_PIXELS, i, own.box.low);
        set_column(t.high[0], SNAP_PIXELS, i, own.box.high);
    }
    if (surfaces)
        snap_to_inliers(&t, surfaces);
    while (surfaces) {
        uint32_t i = take_bit(&surfaces);
        sweep_walk walk;
        if (tree->scene->space->outlier_scale > 0)
            snap_to_outliers(view, &t.stretches[i], tree->scene, &walk, t.samples[i]);
        if (t.samples[i]->share > 1)
            view_sample_guess(view, &depths[i], t.samples[i]);
    }
    return is_good;
}
