/* Lights, as the back ends see them.
 *
 * A light's samples are divided into passes of up to PASS_SAMPLES, which are tested together. In a
 * pass, each sample has coordinates t in [-1, 1]^3 along the axes of an oriented box. Those
 * coordinates are the pass's pattern, and the box is its pose. The plane table depends only on the
 * pattern, so it survives a change of pose. */
#ifndef AFSM_CORE_LIGHT_LIGHT_H
#define AFSM_CORE_LIGHT_LIGHT_H

#include "core/context/context.h"
#include "geometry/light/light_pass.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A light's samples and passes. pass_count is divide_up(sample_count, PASS_SAMPLES), and every pass
 * but the last is full. */
typedef struct light_state {
    uint32_t sample_count;
    uint32_t pass_count;
    buffer samples;      /* dvec3, in the caller's order */
    buffer colors;       /* fvec3, in the caller's order */
    buffer normals;      /* fvec3, in the caller's order; only for AFSM_LIGHT_MESH */
    buffer passes;       /* light_pass */
    twin_buffer columns; /* float: the weights of the sums, in the layout of light_emission */
    uint32_t column_count;
    /* Set for directions that take several passes. They are regrouped so that each pass covers a
     * narrow cone. */
    bool is_regrouped;
    buffer numbers;       /* uint32_t: if is_regrouped, the table of light_sample_number */
    uint32_t caster_mask; /* as the caller gave it */
} light_state;

static inline const spot *light_spot(const light_state *state)
{
    return &((const light_pass *)state->passes.data)->spot;
}

/* Maps j, which counts through the samples of all passes, to the caller's number of that sample. */
static inline uint32_t light_sample_number(const light_state *state, uint32_t j)
{
    return state->is_regrouped ? ((const uint32_t *)state->numbers.data)[j] : j;
}

/* The plane tables of all passes of one pattern, in device memory. Lights share them. */
typedef struct plane_tables {
    buffer memory;
    uint32_t users;  /* a reference count of lights */
    bool is_private; /* if set, no other light may start to share them */
} plane_tables;

struct afsm_light {
    list_link link;
    afsm_context *context;
    light_state current;
    /* An update is built here, and swapped in once nothing can fail. */
    light_state pending;
    light_state grid; /* for a patch: its samples in the square [-1, 1]^2 */
    /* Unique within the context, and changed by every update. It is never 0 for a finished
     * light. */
    uint64_t version;
    plane_tables *tables; /* for the current state */
    void *backend_state;
};

/* tables.c. Prepares the back end for the light's pending state, and finds or builds its plane
 * tables. Sets *has_new_pattern if the light could not keep the tables that it had. */
afsm_status afsm_prepare_pending(afsm_light *light, bool *has_new_pattern);
/* Drops a reference to the tables, which may be NULL, and frees them with the last one. */
void afsm_release_tables(afsm_context *context, plane_tables *tables);

/* A sample's pattern coordinates, and its number in the caller's order. */
typedef struct pattern_point {
    float t[3];
    uint32_t index;
} pattern_point;

static inline pattern_point pattern_point_of(dvec3 t, uint32_t index)
{
    pattern_point point = {{(float)t.x, (float)t.y, (float)t.z}, index};
    return point;
}

/* Generates `count` points of the shape's stratified pattern, from number `first` on, in pattern
 * coordinates. The whole pattern has desc->sample_count points. */
void afsm_stratify(const afsm_light_desc *desc, uint32_t first, uint32_t count,
                   pattern_point *points);

/* Whether most samples are more than `angle` radians from their nearest neighbour, as seen from the
 * farthest corner of the box `points`. The box is ignored for directions. */
bool afsm_samples_are_apart(const light_state *state, aabb64 points, double angle);

/* Turns *light into the samples of a patch. The light is created if it is NULL. */
afsm_status afsm_light_cover_patch(afsm_context *context, afsm_light **light,
                                   const afsm_patch *patch, double roundoff);

/* Checks a descriptor and fills in its defaults. Its mesh, if it needs one, is copied to `mesh`. */
afsm_status afsm_check_light(afsm_context *context, afsm_light_desc *desc, afsm_mesh_desc *mesh);

/* Returns the range and cone of a checked descriptor, with their apex at `centre`. */
spot afsm_light_spot(const afsm_light_desc *desc, dvec3 centre);

/* ANDs a light's caster mask into a query's. 0 stands for all bits in either. */
afsm_status afsm_join_masks(afsm_context *context, uint32_t *query_mask, uint32_t light_mask);

/* Orders directions so that each run of PASS_SAMPLES lies in a narrow cone. `numbers` must have
 * room for `count` pattern_points, as scratch space. On return it holds the directions' indices in
 * that order, as uint32_t. */
void afsm_group_directions(const dvec3 *directions, uint32_t count, void *numbers);

/* Spreads samples evenly over a mesh's area, and gives them its colours and normals. */
void afsm_sample_mesh(const afsm_light_desc *desc, dvec3 *samples, fvec3 *colors, fvec3 *normals);
double afsm_mesh_area(const afsm_mesh_desc *mesh);

/* Looks up the nearest texel of a shape's colour texture at the pattern coordinates `t`. Flat
 * shapes map it on their plane, and the others by longitude and latitude. */
fvec3 afsm_texture_color(const afsm_light_desc *desc, const float *t);

/* Converts the samples' colours and weights to the fixed-point `values` of every pass. */
void afsm_quantize_values(const afsm_light_desc *desc, light_state *state);

/* Fills in every pass's emission, which irradiance and the other weighted sums need. */
afsm_status afsm_describe_emission(afsm_context *context, const afsm_light_desc *desc,
                                   light_state *state);

/* Whether the caller supplies the samples as an array. */
static inline bool has_own_samples(afsm_light_shape shape)
{
    return shape == AFSM_LIGHT_SAMPLES || shape == AFSM_LIGHT_DIRECTIONS;
}
static inline bool is_flat_shape(afsm_light_shape shape)
{
    return shape == AFSM_LIGHT_RECT || shape == AFSM_LIGHT_DISK || shape == AFSM_LIGHT_SUN;
}

/* Sets the pose's centre and axes to a tight oriented box around the samples, and `points` to their
 * coordinates in that box. */
void afsm_fit_samples(const dvec3 *samples, uint32_t count, light_pose *pose,
                      pattern_point *points);

/* Sorts up to PASS_SAMPLES points into k-d order: every aligned run whose length is a power of two,
 * down to `least`, is spatially compact. */
void afsm_order_pattern(pattern_point *points, uint32_t count, uint32_t least);

#ifdef __cplusplus
}
#endif

#endif
