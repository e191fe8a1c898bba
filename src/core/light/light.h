/* Lights, as the back ends see them. */
#ifndef AFSM_CORE_LIGHT_LIGHT_H
#define AFSM_CORE_LIGHT_LIGHT_H

#include "core/context/context.h"
#include "geometry/light/light_pass.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct light_state {
    uint32_t sample_count;
    uint32_t pass_count;
    buffer samples;      /* dvec3, in the caller's order */
    buffer colors;       /* fvec3, likewise */
    buffer normals;      /* fvec3, likewise, for a mesh */
    buffer passes;       /* light_pass */
    twin_buffer columns; /* as light_emission has them */
    uint32_t column_count;
    /* Directions of several passes are regrouped, so that each pass has a narrow cone of them. */
    bool is_regrouped;
    buffer numbers;       /* uint32_t */
    uint32_t caster_mask; /* as the caller gave it */
} light_state;

static inline const spot *light_spot(const light_state *state)
{
    return &((const light_pass *)state->passes.data)->spot;
}

/* The caller's number of the passes' sample j, counting through all of them. */
static inline uint32_t light_sample_number(const light_state *state, uint32_t j)
{
    return state->is_regrouped ? ((const uint32_t *)state->numbers.data)[j] : j;
}

/* The plane tables of all passes of one pattern, in the memory that the device works in. */
typedef struct plane_tables {
    buffer memory;
    uint32_t users;  /* the lights that have them */
    bool is_private; /* no other light may take them up */
} plane_tables;

struct afsm_light {
    list_link link;
    afsm_context *context;
    light_state current;
    /* An update is built here, and swapped in once nothing can fail. */
    light_state pending;
    light_state grid; /* for a patch: its samples in the square +-1 */
    uint64_t
        version; /* no other light of the context, nor this one before a change, has the same */
    plane_tables *tables; /* for the current state */
    void *backend_state;
};

/* light_tables.c. Gets the back end ready for the light's pending state, with tables that suit it.
 */
afsm_status afsm_prepare_pending(afsm_light *light, bool *has_new_pattern);
void afsm_leave_tables(afsm_context *context, plane_tables *tables);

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

/* Samples first to first + count of a stratified pattern of `total` in the shape's unit form. */
void afsm_stratify(const afsm_light_desc *desc, uint32_t first, uint32_t count,
                   pattern_point *points);

/* Whether most samples are more than an angle from the next, as the farthest of some points sees
 * them. The points do not matter to directions. */
bool afsm_samples_are_apart(const light_state *state, aabb64 points, double angle);

/* Gives *light, which is made if it is NULL, the samples of a patch. */
afsm_status afsm_light_cover_patch(afsm_context *context, afsm_light **light,
                                   const afsm_patch *patch, double roundoff);

/* Checks a descriptor and fills in its defaults. Its mesh, if it needs one, is copied to `mesh`. */
afsm_status afsm_check_light(afsm_context *context, afsm_light_desc *desc, afsm_mesh_desc *mesh);

/* For a checked descriptor, and the light's centre. */
spot afsm_light_spot(const afsm_light_desc *desc, dvec3 centre);

/* ANDs a light's caster mask into a query's. 0 stands for all bits in either. */
afsm_status afsm_join_masks(afsm_context *context, uint32_t *query_mask, uint32_t light_mask);

/* Orders directions so that each run of PASS_SAMPLES lies in a narrow cone. `numbers` has room for
 * a pattern_point for each, and gets their numbers in that order. */
void afsm_group_directions(const dvec3 *directions, uint32_t count, void *numbers);

/* Spreads samples evenly over a mesh's area, and gives them its colours and normals. */
void afsm_sample_mesh(const afsm_light_desc *desc, dvec3 *samples, fvec3 *colors, fvec3 *normals);
double afsm_mesh_area(const afsm_mesh_desc *mesh);

/* The colour of a shape's picture at the pattern point `t`. */
fvec3 afsm_picture_color(const afsm_light_desc *desc, const float *t);

/* Sets the values of all passes from the samples' colours and weights. */
void afsm_quantize_values(const afsm_light_desc *desc, light_state *state);

/* Completes all passes with what the sums need. */
afsm_status afsm_describe_emission(afsm_context *context, const afsm_light_desc *desc,
                                   light_state *state);

static inline bool has_own_samples(afsm_light_shape shape)
{
    return shape == AFSM_LIGHT_SAMPLES || shape == AFSM_LIGHT_DIRECTIONS;
}
static inline bool is_flat_shape(afsm_light_shape shape)
{
    return shape == AFSM_LIGHT_RECT || shape == AFSM_LIGHT_DISK || shape == AFSM_LIGHT_SUN;
}

/* Finds a tight box around any samples, and their coordinates in it. */
void afsm_fit_samples(const dvec3 *samples, uint32_t count, light_pose *pose,
                      pattern_point *points);

/* Sorts points so that every aligned group of them is compact, down to groups of `least`. */
void afsm_order_pattern(pattern_point *points, uint32_t count, uint32_t least);

#ifdef __cplusplus
}
#endif

#endif
