/* The analytic method: the exact polygons of a flat, convex light that each point sees, by
 * lazily built BSP trees of occluders' edges (Mora et al. 2012). It uses no samples.
 * docs/analytic.md describes it for users.
 *
 *   1. Divide the points into groups of neighbours (query.c). Each group gets one tree.
 *   2. List the group's occluders: the casters in the shaft from its box to the light
 *      (occluders.c).
 *   3. For each point, send the light's polygon down the tree, and split it at the occluders'
 *      edges (tree.c). The pieces are called fragments, and those that reach a leaf are visible.
 *   4. Add up the fragments' areas and irradiances (groups.c). If a tree outgrows its memory,
 *      halve the group, or for a single point the light. Such a piece of the light is a "part".
 *
 * Positions are in the light's frame unless they are named as the world's. In that frame the
 * light lies at z = 0, faces along z, and is about 1 across. */
#ifndef AFSM_ANALYTIC_ANALYTIC_H
#define AFSM_ANALYTIC_ANALYTIC_H

#include "core/light/light.h"
#include "core/scene/scene.h"

/* A position in the light's plane. */
typedef struct light_point {
    double x, y;
} light_point;

/* A convex polygon in the light's plane, with its corners anticlockwise. It is empty if count is
 * 0. */
typedef struct light_polygon {
    uint32_t count;
    light_point *corners;
} light_polygon;

/* The light, and the frame that it defines. */
typedef struct light_frame {
    dvec3 origin, axes[3]; /* in the world: the first corner, and orthonormal axes */
    double scale;          /* a power of two, from the world's lengths to the frame's */
    double size, area;     /* in the frame: the corners' largest max norm, and the light's area */
    double roundoff;       /* the unit roundoff of the format that the corners came in */
    uint32_t corner_count;
    light_point corners[AFSM_MAX_POLYGON_CORNERS];
    spot lit; /* the region within the light's range and cone */
    uint32_t caster_mask;
} light_frame;

typedef float corner_lanes __attribute__((vector_size(16), aligned(8)));

/* One side of a caster. It blocks only the points on that side, which are said to be behind it.
 * Its corners are ordered so that their normal points away from those points. */
typedef struct occluder {
    dvec3 corner[3];
    corner_lanes x, y, z; /* the corners from tree_rounded; lane 3 repeats lane 0 */
    uint32_t caster;      /* its index in the merged BVH */
    int8_t side;          /* the caster_side of the points that it blocks */
    bool is_before_all;   /* every point of the group is on that side */
    bool cuts_light;      /* some of the light is on that side too, and cannot be blocked */
    uint8_t turned_edges; /* bit i is set if edge i ends nearer to the light than it starts */
    uint8_t rank;         /* lower for a larger solid angle, as seen from the group */
} occluder;

/* One thread's tree, for one group of points and one part of the light. Its memory is one arena.
 * The occluders, lists and nodes grow up from the start, and the stack of fragments grows down
 * from the end. A function that finds the arena full returns false or NULL. */
typedef struct analytic_tree {
    const afsm_scene *scene;
    const light_frame *light;
    double roundoff;     /* the unit roundoff of the points' format */
    aabb64 points, part; /* the boxes of the group and of the part of the light */
    dvec3 origin; /* of the float copies: among the casters, and as near to the points as can be */
    double scale; /* of the float copies: it makes the casters about 1 across */
    char *free, *end;                        /* the unused middle of the arena; free <= end */
    occluder *occluders;                     /* contiguous, at the start of the arena */
    uint32_t occluder_count, most_occluders; /* more than the most counts as a full arena */
    struct analytic_node *root;              /* NULL until the first point needs it */
    uint32_t *root_list; /* the indices of all occluders, in the order of insertion */
} analytic_tree;

/* Allocates from the start of the arena, in multiples of 8 bytes. Returns NULL if it is full. */
static inline void *tree_take(analytic_tree *tree, size_t size)
{
    AFSM_ASSERT(tree->free <= tree->end);
    size = (size + 7) / 8 * 8;
    if (size > (size_t)(tree->end - tree->free))
        return NULL;
    tree->free += size;
    return tree->free - size;
}

/* The float copy of a position. */
static inline fvec3 tree_rounded(const analytic_tree *tree, dvec3 p)
{
    return fvec3_local(p, tree->origin, tree->scale);
}

static inline dvec3 frame_direction(const light_frame *light, dvec3 v)
{
    return dvec3_make(dvec3_dot(v, light->axes[0]), dvec3_dot(v, light->axes[1]),
                      dvec3_dot(v, light->axes[2]));
}

static inline dvec3 frame_local(const light_frame *light, dvec3 p)
{
    return frame_direction(light, dvec3_scale(dvec3_sub(p, light->origin), light->scale));
}

static inline dvec3 frame_world(const light_frame *light, light_point p)
{
    return dvec3_add_scaled(dvec3_add_scaled(light->origin, light->axes[0], p.x / light->scale),
                            light->axes[1], p.y / light->scale);
}

/* The line in which a plane through `point` meets the light's plane. A line is stored as the
 * coefficients of line_height, which is positive on the side that `normal` points to. */
static inline dvec3 line_through(dvec3 normal, dvec3 point)
{
    return dvec3_make(normal.x, normal.y, -dvec3_dot(normal, point));
}
static inline double line_height(dvec3 line, light_point p)
{
    return line.x * p.x + line.y * p.y + line.z;
}

/* polygon.c: checks the query's light, and makes its frame. */
afsm_status afsm_analytic_light(afsm_context *context, const afsm_exact_desc *desc,
                                light_frame *light);
/* Splits a polygon, which must not be empty, by a line. Each side needs room for twice the
 * corners, and `below` may be NULL. A corner whose height is within `margin` of 0 goes to both
 * sides. A side with only such corners is left empty, except that `below` gets a polygon that
 * has no others. */
void afsm_polygon_split(light_polygon whole, dvec3 line, double margin, light_polygon *above,
                        light_polygon *below);
double afsm_polygon_area(light_polygon polygon);
/* The irradiance at a point from a polygon of radiance 1, by Lambert's formula. The polygon must
 * not be empty, and must be above the point's horizon. */
double afsm_polygon_irradiance(light_polygon polygon, dvec3 point, dvec3 normal);

/* occluders.c: fills in a new tree's occluders and root_list. `world_points` is the group's box
 * in the world. Returns false if the arena is full. */
bool afsm_analytic_gather(analytic_tree *tree, aabb64 world_points, uint64_t seed);

/* tree.c: calls `visit`, unless it is NULL, with each fragment of `part` that the point sees.
 * Returns false if the arena fills up, which may be after some of the calls. */
typedef void (*fragment_visitor)(void *user, light_polygon fragment);
bool afsm_analytic_traverse(analytic_tree *tree, dvec3 world_point, light_polygon part,
                            fragment_visitor visit, void *user);

/* groups.c: what all groups of a batch share. A group lists its points by their indices in the
 * batch. */
typedef struct analytic_job {
    const afsm_scene *scene;
    afsm_exact_desc desc;
    light_frame light;
    size_t first_point; /* the index in the query of the batch's first point */
} analytic_job;

static inline dvec3 job_point(const analytic_job *job, size_t index)
{
    return lifted_point(&job->desc.points, &job->desc.normals, job->desc.offset, index);
}

/* Partitions two or more points at the middle of their box's longest axis. Returns the size of
 * the first half. Neither half is empty. */
uint32_t afsm_analytic_halve(const analytic_job *job, uint32_t *points, uint32_t count);
/* Writes the outputs of a group's points, and may reorder `points`. `arena` has tree_bytes
 * bytes. Returns false if that is too small even for one point and the smallest part of the
 * light. */
bool afsm_analytic_answer_group(const analytic_job *job, uint32_t *points, uint32_t count,
                                char *arena);

#endif
