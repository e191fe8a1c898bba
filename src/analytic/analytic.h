/* Analytic visibility of a polygonal light, by lazily grown trees of occluders' edges (Mora et al.
 * 2012). docs/exact.md explains it. All of this works in the light's frame, where it lies at z = 0,
 * faces along z, and is about 1 across. */
#ifndef AFSM_ANALYTIC_ANALYTIC_H
#define AFSM_ANALYTIC_ANALYTIC_H

#include "core/light/light.h"
#include "core/scene/scene.h"

typedef struct light_point {
    double x, y;
} light_point;

typedef struct light_polygon {
    uint32_t count;
    light_point *corners;
} light_polygon;

typedef struct light_frame {
    dvec3 origin, axes[3];
    double scale; /* a power of two, from the world's lengths to the frame's */
    double size, area;
    double roundoff;
    uint32_t corner_count;
    light_point corners[AFSM_MAX_POLYGON_CORNERS];
    spot lit;
    uint32_t caster_mask;
} light_frame;

typedef float corner_lanes __attribute__((vector_size(16), aligned(8)));

/* A caster, for the points behind it: its corners' normal points away from those. */
typedef struct occluder {
    dvec3 corner[3];
    corner_lanes x, y, z; /* the same, as tree_rounded gives them */
    uint32_t caster;
    int8_t side;          /* the caster_side of the points that it blocks */
    bool is_before_all;   /* every point of the group is on that side */
    bool cuts_light;      /* its plane does */
    uint8_t turned_edges; /* a bit for each whose end is nearer to the light than its start */
    uint8_t rank;         /* lower for those that look larger */
} occluder;

/* What one thread has for one group of points and one part of the light. All of it comes from one
 * arena, and any step that finds that full says so; then the group or the light is split. */
typedef struct exact_tree {
    const afsm_scene *scene;
    const light_frame *light;
    double roundoff;     /* of the points */
    aabb64 points, part; /* in the light's frame */
    dvec3 origin;        /* of the floats: among the casters, as near the points as can be */
    double scale;        /* makes the casters about 1 across */
    char *free, *end;
    occluder *occluders;
    uint32_t occluder_count, most_occluders;
    struct exact_node *root;
    uint32_t *root_list;
} exact_tree;

static inline void *tree_take(exact_tree *tree, size_t size)
{
    size = (size + 7) / 8 * 8;
    if (size > (size_t)(tree->end - tree->free))
        return NULL;
    tree->free += size;
    return tree->free - size;
}

static inline fvec3 tree_rounded(const exact_tree *tree, dvec3 p)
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

/* A line on the light is (x, y, z): a point's height above it is x * p.x + y * p.y + z. */
static inline dvec3 line_through(dvec3 normal, dvec3 point)
{
    return dvec3_make(normal.x, normal.y, -dvec3_dot(normal, point));
}
static inline double line_height(dvec3 line, light_point p)
{
    return line.x * p.x + line.y * p.y + line.z;
}

/* polygon.c */
afsm_status afsm_exact_light(afsm_context *context, const afsm_exact_desc *desc,
                             light_frame *light);
/* Each side needs room for twice the corners; `below` may be NULL. Corners within `margin` of the
 * line go to both. A side that gets nothing else is left with none. */
void afsm_polygon_split(light_polygon whole, dvec3 line, double margin, light_polygon *above,
                        light_polygon *below);
double afsm_polygon_area(light_polygon polygon);
/* Lambert's formula, for a radiance of 1. */
double afsm_polygon_irradiance(light_polygon polygon, dvec3 point, dvec3 normal);

/* occluders.c: finds those in the shaft from `world_points`, in the order that the tree takes. */
bool afsm_exact_gather(exact_tree *tree, aabb64 world_points, uint64_t seed);

/* tree.c: calls `visit` with each fragment of `part` that the point sees. */
typedef void (*fragment_visitor)(void *user, light_polygon fragment);
bool afsm_exact_cut(exact_tree *tree, dvec3 world_point, light_polygon part, fragment_visitor visit,
                    void *user);

/* groups.c */
typedef struct exact_job {
    const afsm_scene *scene;
    afsm_exact_desc desc;
    light_frame light;
    size_t first_point; /* of the batch */
} exact_job;

static inline dvec3 job_point(const exact_job *job, size_t index)
{
    return lifted_point(&job->desc.points, &job->desc.normals, job->desc.offset, index);
}

/* Moves those of the points to the front that are on one side of their middle. Returns how many. */
uint32_t afsm_exact_halve(const exact_job *job, uint32_t *points, uint32_t count);
/* False if the arena is too small even for one point and a speck of the light. */
bool afsm_exact_answer_group(const exact_job *job, uint32_t *points, uint32_t count, char *arena);

#endif
