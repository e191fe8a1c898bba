/* A software rasterizer for item buffers: images that hold the nearest triangle at each pixel's
 * centre. It works in doubles, with homogeneous edge functions, so nothing is clipped. Two
 * triangles compute a shared edge from the same products, so no pixel falls between them. Depth
 * ties go to the lower triangle number, so the image does not depend on the order of drawing. */
#ifndef AFSM_GEOMETRY_ITEMS_ITEM_VIEW_H
#define AFSM_GEOMETRY_ITEMS_ITEM_VIEW_H

#include "geometry/bvh/placement.h"

/* The value of a pixel that no triangle covers. It is greater than any other. */
#define NOTHING_DRAWN 0xffffffffffffffffULL

/* A rectangle of pixels: left <= x < right, and top <= y < bottom. */
typedef struct pixel_box {
    int32_t left, top, right, bottom;
} pixel_box;

/* One frustum of a view: a camera's only one, or a face of a cube. */
typedef struct item_face {
    /* Map an offset from the eye to x, y and depth; after any division by depth, the face spans
     * -1 to 1, with y down. */
    dvec3 rows[3];
    int32_t left, top; /* the face's first pixel in the image */
} item_face;

/* What to draw, and where. The pointers are to the device's memory. */
typedef struct item_view {
    dvec3 eye;
    item_face faces[CUBE_FACES];
    uint32_t face_count;                     /* 1 or CUBE_FACES */
    uint32_t face_width, face_height, width; /* in pixels; `width` is the whole image's */
    uint32_t is_parallel, has_cutouts;
    const placement *placements;
    uint32_t placement_count, triangle_count;
    /* For each pixel, bits 32-63 hold those of the nearest triangle's depth_rank, and bits 0-31
     * its number. */
    unsigned long long *nearest;
} item_view;

/* A triangle that is set up for one face. */
typedef struct drawn_triangle {
    dvec3 edge[3]; /* edge[i] . (x, y, 1) is the unnormalised barycentric weight of corner i */
    dvec3 depths;  /* of the corners */
    pixel_box box; /* bounds the covered pixels, within the face */
} drawn_triangle;

/* Projects an offset from the eye to homogeneous pixel coordinates (x, y, w) of a face. Pixel
 * centres are at integers. */
AFSM_INLINE dvec3 item_project(const item_view *view, const item_face *face, dvec3 from_eye,
                               double *depth)
{
    *depth = dvec3_dot(face->rows[2], from_eye);
    double w = view->is_parallel ? 1 : *depth;
    return dvec3_make(0.5 * ((dvec3_dot(face->rows[0], from_eye) + w) * view->face_width - w),
                      0.5 * ((dvec3_dot(face->rows[1], from_eye) + w) * view->face_height - w), w);
}

/* Gives the integers from `low` to `high`, with a margin of 1e-6, as first <= i < end. Both
 * results are clamped from 0 to `size`. */
AFSM_INLINE void pixel_range(double low, double high, int32_t size, int32_t *first, int32_t *end)
{
    *first = (int32_t)min_d(max_d(low + (1 - 1e-6), 0), size);
    *end = (int32_t)min_d(max_d(high + (1 + 1e-6), 0), size);
}

AFSM_INLINE void item_corners(const item_view *view, const placement *p, uint32_t triangle,
                              dvec3 *from_eye)
{
    const uint32_t *index = p->indices + 3 * (size_t)(triangle - p->first_triangle);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        from_eye[i] = dvec3_sub(dvec3_transform(p->transform, p->vertices[index[i]]), view->eye);
}

/* Returns a bit for each face that may show a triangle. Most triangles lie within one face of a
 * cube, and the others get all six bits. */
AFSM_INLINE uint32_t item_faces(const item_view *view, const dvec3 *from_eye)
{
    if (view->face_count == 1)
        return 1;
    uint32_t faces = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        dvec3 p = from_eye[i];
        double largest = dvec3_max_norm(p);
        faces |= (p.x == largest ? 1U : 0) | (p.x == -largest ? 2U : 0) |
                 (p.y == largest ? 4U : 0) | (p.y == -largest ? 8U : 0) |
                 (p.z == largest ? 16U : 0) | (p.z == -largest ? 32U : 0);
    }
    return faces & (faces - 1) ? low_bits(CUBE_FACES) : faces;
}

/* Sets a triangle up for a face. Returns false if it certainly covers no pixel there. */
AFSM_INLINE bool drawn_triangle_make(const item_view *view, const item_face *face,
                                     const dvec3 *from_eye, drawn_triangle *t)
{
    dvec3 v[3] = {item_project(view, face, from_eye[0], &t->depths.x),
                  item_project(view, face, from_eye[1], &t->depths.y),
                  item_project(view, face, from_eye[2], &t->depths.z)};
    if (!(t->depths.x > 0 || t->depths.y > 0 || t->depths.z > 0))
        return false;
    int32_t width = (int32_t)view->face_width;
    int32_t height = (int32_t)view->face_height;
    aabb64 box = aabb64_empty();
    uint32_t outside = 15;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        outside &= (v[i].x < -v[i].z ? 1U : 0) | (v[i].x > width * v[i].z ? 2U : 0) |
                   (v[i].y < -v[i].z ? 4U : 0) | (v[i].y > height * v[i].z ? 8U : 0);
    if (outside)
        return false;
    /* A triangle that reaches behind the eye may be anywhere in the picture. */
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        box = v[i].z > DBL_MIN ? aabb64_grow(box, dvec3_scale(v[i], 1 / v[i].z))
                               : aabb64_make(dvec3_make(0, 0, 0), dvec3_make(width, height, 0));
    pixel_range(box.low.x, box.high.x, width, &t->box.left, &t->box.right);
    pixel_range(box.low.y, box.high.y, height, &t->box.top, &t->box.bottom);
    if (t->box.left >= t->box.right || t->box.top >= t->box.bottom)
        return false;
    /* A power of two keeps the products in range, and changes no sign. */
    double unit =
        unit_scale(max_d(max_d(dvec3_max_norm(v[0]), dvec3_max_norm(v[1])), dvec3_max_norm(v[2])));
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        v[i] = dvec3_scale(v[i], unit);
    double volume = dvec3_dot(dvec3_cross(v[1], v[2]), v[0]);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++)
        t->edge[i] = dvec3_scale(dvec3_cross(v[(i + 1) % 3], v[(i + 2) % 3]), volume < 0 ? -1 : 1);
    return fabs(volume) > 0;
}

/* The weights of a triangle's corners at the start of a row, and at one of its pixels. */
AFSM_INLINE dvec3 row_weights(const drawn_triangle *t, int32_t y)
{
    return dvec3_make(t->edge[0].y * y + t->edge[0].z, t->edge[1].y * y + t->edge[1].z,
                      t->edge[2].y * y + t->edge[2].z);
}
AFSM_INLINE dvec3 pixel_weights(const drawn_triangle *t, dvec3 row, int32_t x)
{
    return dvec3_add_scaled(row, dvec3_make(t->edge[0].x, t->edge[1].x, t->edge[2].x), x);
}

/* An integer that orders depths: the bits of the double, rounded to 38 bits of mantissa. The
 * other bits are rounding noise, which must not choose between coplanar triangles. Returns
 * NOTHING_DRAWN for a point behind the eye. */
AFSM_INLINE unsigned long long depth_rank(const drawn_triangle *t, dvec3 weights)
{
    double depth = dvec3_dot(weights, t->depths) / (weights.x + weights.y + weights.z);
    return depth > 0 ? (double_bits(depth) + (1U << 13)) >> 14 << 14 : NOTHING_DRAWN;
}

/* A pixel stores only the upper half of a rank. If those halves are equal, this recomputes the
 * full rank of `other`, the triangle in the pixel, and returns whether `triangle` replaces it. */
AFSM_RARE bool wins_tie(const item_view *view, const item_face *face, int32_t x, int32_t y,
                        unsigned long long rank, uint32_t triangle, uint32_t other)
{
    dvec3 corners[3];
    drawn_triangle t;
    item_corners(view, placement_find(view->placements, view->placement_count, other), other,
                 corners);
    if (!drawn_triangle_make(view, face, corners, &t))
        return true;
    unsigned long long other_rank = depth_rank(&t, pixel_weights(&t, row_weights(&t, y), x));
    return rank < other_rank || (rank == other_rank && triangle < other);
}

/* The depth test and the write, as one compare-and-swap loop. */
AFSM_INLINE void draw_pixel(const item_view *view, const item_face *face, int32_t x, int32_t y,
                            unsigned long long rank, uint32_t triangle)
{
    unsigned long long *nearest =
        view->nearest + (size_t)(face->top + y) * view->width + face->left + x;
    unsigned long long key = rank >> 32 << 32 | triangle;
    for (unsigned long long old = load_atomically(nearest); rank != NOTHING_DRAWN;) {
        bool wins = old >> 32 == rank >> 32
                        ? wins_tie(view, face, x, y, rank, triangle, (uint32_t)old)
                        : key < old;
        if (!wins || swap_atomically(nearest, &old, key))
            return;
    }
}

/* What the alpha test needs of a triangle: its cut-out, which is NULL if it is solid, and its
 * texture coordinates. */
typedef struct drawn_holes {
    const cutout *image;
    corner_uvs uvs;
} drawn_holes;

AFSM_INLINE drawn_holes holes_of(const item_view *view, uint32_t triangle)
{
    const placement *placed =
        view->has_cutouts ? placement_find(view->placements, view->placement_count, triangle)
                          : NULL;
    drawn_holes holes = {placed && placed->cutout.texels ? &placed->cutout : NULL, {{{0}}}};
    if (holes.image)
        holes.uvs = cutout_uvs(holes.image,
                               placed->indices + 3 * (size_t)(triangle - placed->first_triangle));
    return holes;
}

/* The pixels that a triangle may cover in a row, whose row_weights are given. */
AFSM_INLINE void row_span(const drawn_triangle *t, dvec3 row, int32_t *start, int32_t *end)
{
    *start = t->box.left;
    *end = t->box.right;
    if (t->box.right - t->box.left <= 8)
        return;
    const double at_zero[3] = {row.x, row.y, row.z};
    double low = t->box.left;
    double high = t->box.right - 1;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        if (t->edge[i].x != 0) {
            double crossing = -at_zero[i] / t->edge[i].x;
            low = t->edge[i].x > 0 ? max_d(low, crossing) : low;
            high = t->edge[i].x > 0 ? high : min_d(high, crossing);
        }
    }
    pixel_range(low, high, t->box.right, start, end);
}

AFSM_INLINE void draw_if_covered(const item_view *view, const item_face *face,
                                 const drawn_triangle *t, const drawn_holes *holes,
                                 uint32_t triangle, dvec3 row, int32_t x, int32_t y)
{
    dvec3 weights = pixel_weights(t, row, x);
    if (weights.x >= 0 && weights.y >= 0 && weights.z >= 0 &&
        (!holes->image || cutout_is_opaque(holes->image, &holes->uvs, weights)))
        draw_pixel(view, face, x, y, depth_rank(t, weights), triangle);
}

AFSM_INLINE void draw_triangle(const item_view *view, const item_face *face,
                               const drawn_triangle *t, uint32_t triangle)
{
    const drawn_holes holes = holes_of(view, triangle);
    for (int32_t y = t->box.top; y < t->box.bottom; y++) {
        dvec3 row = row_weights(t, y);
        int32_t x = 0;
        int32_t end = 0;
        for (row_span(t, row, &x, &end); x < end; x++)
            draw_if_covered(view, face, t, &holes, triangle, row, x, y);
    }
}

/* The ID of the instance that a pixel of `nearest` shows, or 0xffffffff for the background. */
AFSM_INLINE uint32_t drawn_id(const item_view *view, unsigned long long nearest)
{
    return nearest == NOTHING_DRAWN
               ? 0xffffffffU
               : placement_find(view->placements, view->placement_count, (uint32_t)nearest)->id;
}

#endif
