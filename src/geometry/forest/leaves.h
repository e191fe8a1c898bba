/* A leaf's triangles against rays from one point. The planes through the point and a triangle's
 * edges are the same for all of its rays. Floats decide where they can, and the predicate does the
 * rest. */
#ifndef AFSM_GEOMETRY_FOREST_LEAVES_H
#define AFSM_GEOMETRY_FOREST_LEAVES_H

#include "geometry/forest/texels.h"
#include "geometry/forest/walk.h"

/* Past this many times a frame's size, a ray's length no longer matters. */
#define LONGEST_RAY 1e6F

/* An instance as one point's rays meet it. The allowances are the predicate's, in the frame, and
 * without their part that grows with a triangle's size. */
typedef struct instance_view {
    const ray_origin *from;
    const forest_instance *instance;
    const forest_mesh *mesh;
    tree_frame frame;
    float point_allowance, sample_allowance, size_allowance;
    float clearance; /* what is nearer lies before every sample, and out of their reach */
} instance_view;

AFSM_INLINE instance_view instance_view_make(const forest *trees, uint32_t number,
                                             const ray_origin *from)
{
    instance_view v;
    v.from = from;
    v.instance = &trees->instances[number];
    v.mesh = &trees->meshes[v.instance->mesh];
    v.frame = tree_frame_make(&v.mesh->tree, v.instance->transform, v.instance->magnitude, from);
    /* Twice over, for the casters' own rounding up, and for ours. */
    double per_size = 2 * POINT_ROUNDINGS * from->roundoff;
    double of_vertices = 2 * v.instance->vertex_error;
    double of_samples = (of_vertices + 2 * from->sample_error) * v.frame.scale;
    v.size_allowance = (float)per_size;
    v.point_allowance = (float)min_d(
        (of_vertices + per_size * dvec3_max_norm(from->position)) * v.frame.scale, LONGEST_RAY);
    v.sample_allowance = (float)min_d(of_samples, FAR_AWAY);
    /* A triangle in the frame is at most 2 across. */
    v.clearance = (float)min_d(
        max_d(0.99 * from->clearance * v.frame.scale - TOUCH_REACH * (of_samples + 2 * per_size),
              0),
        FAR_AWAY);
    return v;
}

/* A ray meets a triangle where its way is on the side of all three edge normals that `volume` has.
 */
typedef struct placed_triangles {
    alignas(4 * TREE_WIDTH) float normals[3][3][TREE_WIDTH]; /* by the opposite corner, and axis */
    float edge_error[TREE_WIDTH];                            /* of a normal times a way */
    float weight_error[TREE_WIDTH]; /* likewise, if the ray meets the triangle */
    float volume[TREE_WIDTH];       /* that the corners span with the point */
    float sure_volume[TREE_WIDTH];  /* above this, its sign is caster_side's */
    float distance[TREE_WIDTH];     /* no corner is farther */
    float cross[3][TREE_WIDTH];     /* the triangle's own normal */
    float cross_error[TREE_WIDTH];  /* of its sum norm */
} placed_triangles;

AFSM_INLINE fvec3 cross_in_floats(fvec3 a, fvec3 b)
{
    return fvec3_make(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

AFSM_INLINE void place_triangles(const tree_leaf *__restrict leaf, const instance_view *view,
                                 placed_triangles *__restrict t)
{
    const tree_frame f = view->frame;
    float point_allowance = view->point_allowance;
    float size_allowance = view->size_allowance;
    AFSM_ROLLED
    for (uint32_t i = 0; i < TREE_WIDTH; i++) {
        fvec3 corners[3];
        float stored = 0;
        float distance = 0;
        AFSM_UNROLL
        for (int k = 0; k < 3; k++) {
            fvec3 v = get_column(&leaf->corners[k][0][0], TREE_WIDTH, i);
            float placed[3];
            AFSM_UNROLL
            for (int axis = 0; axis < 3; axis++)
                placed[axis] = f.rows[axis][0] * v.x + f.rows[axis][1] * v.y +
                               f.rows[axis][2] * v.z + f.move[axis];
            corners[k] = fvec3_make(placed[0], placed[1], placed[2]);
            stored = max_f(stored, fvec3_max_norm(v));
            distance = max_f(distance, fvec3_max_norm(corners[k]));
        }
        /* Of a corner's parts. A stored one, a row and their product are rounded once each, and the
         * sum 3 times; the move once, and with the sum. */
        float error = ROUNDINGS(7) * f.row_norm * stored + ROUNDINGS(3) * f.move_norm + f.error;
        fvec3 edges[3];
        float size = 0;
        AFSM_UNROLL
        for (int k = 0; k < 3; k++) {
            edges[k] = fvec3_sub(corners[(k + 2) % 3], corners[(k + 1) % 3]);
            size = max_f(size, fvec3_max_norm(edges[k]));
            set_column(&t->normals[k][0][0], TREE_WIDTH, i,
                       cross_in_floats(corners[(k + 1) % 3], edges[k]));
        }
        distance += error;
        size += 2 * error;
        /* A normal is the cross product of two corners, and has 6 terms with a way, each off by the
         * error times both. Edge, product, difference, way and dot product round it 7 times. */
        t->edge_error[i] = distance * (13 * error + 6 * ROUNDINGS(8) * size) + TINY_PRODUCT;
        /* A ray that meets it passes each corner within its size, and only that part of a corner
         * multiplies the other's error. */
        t->weight_error[i] = size * (16 * error + 6 * ROUNDINGS(8) * distance) + TINY_PRODUCT;
        /* As a normal, but with two edges, each off by twice the error. */
        float cross_error = size * (25 * error + 6 * ROUNDINGS(10) * size) + TINY_PRODUCT;
        fvec3 cross = cross_in_floats(edges[1], edges[2]);
        float area = fvec3_sum_norm(cross) + cross_error;
        set_column(&t->cross[0][0], TREE_WIDTH, i, cross);
        t->cross_error[i] = cross_error;
        t->volume[i] = cross.x * corners[0].x + cross.y * corners[0].y + cross.z * corners[0].z;
        t->sure_volume[i] = cross_error * distance +
                            area * (error + point_allowance + size_allowance * size) + TINY_PRODUCT;
        t->distance[i] = distance;
    }
}

/* One triangle of a leaf. Its caster is made only if floats leave a doubt. */
typedef struct met_triangle {
    const instance_view *view;
    const placed_triangles *placed;
    uint32_t lane, number;
    int side;
    bool has_caster, has_picture;
    caster made;
    texel_triangle picture;
} met_triangle;

AFSM_INLINE const uint32_t *met_vertices(const met_triangle *t)
{
    return t->view->mesh->indices + 3 * (size_t)t->number;
}

AFSM_RARE void make_caster(met_triangle *t)
{
    t->made = forest_caster(t->view->mesh, t->view->instance, t->number);
    t->has_caster = true;
}

/* False if the triangle blocks nothing from this point. */
AFSM_INLINE bool meet_triangle(met_triangle *t, const instance_view *view, const tree_leaf *leaf,
                               const placed_triangles *placed, uint32_t lane)
{
    t->view = view;
    t->placed = placed;
    t->lane = lane;
    t->number = leaf->triangles[lane];
    t->has_caster = t->has_picture = false;
    t->side = placed->volume[lane] > 0 ? 1 : -1;
    if (fabsf(placed->volume[lane]) > placed->sure_volume[lane])
        return true;
    make_caster(t);
    t->side = caster_has_area(&t->made)
                  ? caster_side(&t->made, view->from->position, view->from->roundoff)
                  : 0;
    return t->side != 0;
}

AFSM_RARE bool blocks_by_predicate(met_triangle *t, dvec3 sample)
{
    if (!t->has_caster)
        make_caster(t);
    const ray_origin *from = t->view->from;
    const cutout *cut = &t->view->mesh->cut;
    dvec3 way = dvec3_add_scaled(sample, from->position, -from->light->w);
    return (!cut->texels ||
            cutout_is_opaque(cut, met_vertices(t),
                             crossing_weights(t->made.corner, from->position, way))) &&
           caster_blocks(&t->made, from->position, t->side, sample, from->light, from->roundoff) &&
           crossing_counts(&t->made, from->position, sample, from->light->w, from->max_distance);
}

/* The corners' weights, for some of the rays: all positive where one meets the triangle. */
AFSM_INLINE simd3 ray_weights(const placed_triangles *placed, uint32_t lane, const ray_lanes *rays,
                              uint32_t at)
{
    simd3 way = simd3_load(rays->way[0] + at, RAY_LANES);
    return simd3_make(
        simd3_dot(simd3_set(get_column(placed->normals[0][0], TREE_WIDTH, lane)), way),
        simd3_dot(simd3_set(get_column(placed->normals[1][0], TREE_WIDTH, lane)), way),
        simd3_dot(simd3_set(get_column(placed->normals[2][0], TREE_WIDTH, lane)), way));
}

/* Whether any of the rays may meet it, whichever side of it the point is on. */
AFSM_INLINE bool rays_may_meet(const placed_triangles *placed, uint32_t lane, const ray_lanes *rays,
                               uint32_t lanes)
{
    simd error = simd_set(placed->edge_error[lane]);
    uint32_t missed = 0;
    for (uint32_t at = 0; at < RAY_LANES; at += SIMD_WIDTH) {
        simd3 w = ray_weights(placed, lane, rays, at);
        missed |= simd_bits(simd_less_in(simd_less(simd_min3(w.x, w.y, w.z), -error), error,
                                         simd_max3(w.x, w.y, w.z)))
                  << at;
    }
    return (lanes & ~missed) != 0;
}

AFSM_INLINE const texel_triangle *met_picture(met_triangle *t)
{
    if (!t->has_picture)
        t->picture = texel_triangle_make(&t->view->mesh->cut, met_vertices(t));
    t->has_picture = true;
    return &t->picture;
}

/* Of rays that may meet a triangle, removes those that surely end before it. Returns those that
 * may. */
AFSM_INLINE uint32_t find_short_rays(const met_triangle *t, const ray_lanes *rays, uint32_t at,
                                     uint32_t *open)
{
    const placed_triangles *placed = t->placed;
    const instance_view *view = t->view;
    fvec3 cross = get_column(placed->cross[0], TREE_WIDTH, t->lane);
    float cross_error = placed->cross_error[t->lane];
    simd length =
        simd_min(simd_load(rays->length + at) * view->frame.length_scale, simd_set(LONGEST_RAY));
    simd beyond = (simd3_dot(simd3_set(cross), simd3_load(rays->way[0] + at, RAY_LANES)) * length -
                   placed->volume[t->lane]) *
                  (float)t->side;
    /* The volume's own error, with the samples' allowance for the point's. The cross product's has
     * room for the roundings here. A length that underflowed may be anything. */
    float fixed = placed->sure_volume[t->lane] +
                  (fvec3_sum_norm(cross) + cross_error) *
                      (view->sample_allowance + TINY_PRODUCT * view->frame.length_scale);
    simd error = length * (2 * cross_error) + fixed;
    *open &= ~simd_bits(simd_less(beyond, -error) & simd_less(length, simd_set(LONGEST_RAY)));
    return *open & ~simd_bits(simd_less(error, beyond));
}

/* Those of some rays that the triangle blocks. Ray i is for the fan's sample `first` + i. */
AFSM_INLINE uint32_t triangle_blocks_rays(met_triangle *t, const ray_lanes *rays, uint32_t lanes,
                                          const fan_samples *fan, uint32_t first)
{
    simd error = simd_set(t->placed->edge_error[t->lane]);
    uint32_t blocked = 0;
    for (uint32_t at = 0; at < RAY_LANES; at += SIMD_WIDTH) {
        simd3 weights =
            simd3_scale(ray_weights(t->placed, t->lane, rays, at), simd_set((float)t->side));
        simd least = simd_min3(weights.x, weights.y, weights.z);
        uint32_t open = lanes >> at & low_bits(SIMD_WIDTH) & ~simd_bits(simd_less(least, -error));
        if (!open)
            continue;
        uint32_t doubts = t->placed->distance[t->lane] < t->view->clearance
                              ? 0
                              : find_short_rays(t, rays, at, &open);
        doubts |= open & ~simd_bits(simd_less(error, least));
        uint32_t hits = open & ~doubts;
        if (hits && t->view->mesh->cut.texels)
            doubts |= find_opaque_texels(
                &t->view->mesh->cut, met_picture(t),
                texel_places_make(met_picture(t), weights, t->placed->weight_error[t->lane]),
                &hits);
        for (; doubts; doubts &= doubts - 1)
            hits |=
                (uint32_t)blocks_by_predicate(t, fan_sample(fan, first + at + lowest_bit(doubts)))
                << lowest_bit(doubts);
        blocked |= hits << at;
    }
    return blocked;
}

#endif
