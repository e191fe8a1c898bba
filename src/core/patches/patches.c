/* Visibility between two patches. One patch's samples become the points of an ordinary query, and
 * the other's become its light. */
#include "geometry/patches/patches.h"
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/light/light.h"
#include "core/patches/view_factor.h"
#include "core/scene/scene.h"
#include "geometry/predicates/predicate.h"

#define DEFAULT_GRID 32U
/* The limit on a pair's extent over its shortest half-axis. Beyond it, the products in the view
 * factors would leave the range of floats. */
#define MAX_SIZE_RATIO 1e9

static afsm_patch with_grid(const afsm_patch *patch)
{
    afsm_patch filled = *patch;
    filled.grid = patch->grid ? patch->grid : DEFAULT_GRID;
    return filled;
}

void afsm_patch_sample(const afsm_patch *patch, uint32_t sample, double position[3])
{
    if (!patch || !position)
        return;
    afsm_patch filled = with_grid(patch);
    dvec3_store(position, patch_sample(&filled, sample));
}

/* The largest magnitude of any coordinate on the patch. */
static double patch_magnitude(const afsm_patch *patch)
{
    return dvec3_max_norm(
        dvec3_add(dvec3_abs(dvec3_load(patch->centre)),
                  dvec3_add(dvec3_abs(dvec3_load(patch->u)), dvec3_abs(dvec3_load(patch->v)))));
}

static double shortest_axis(const afsm_patch *patch)
{
    return min_d(dvec3_length(dvec3_load(patch->u)), dvec3_length(dvec3_load(patch->v)));
}

static afsm_status check_patch(afsm_context *context, afsm_patch *patch, const char *name)
{
    *patch = with_grid(patch);
    dvec3 u = dvec3_load(patch->u);
    dvec3 v = dvec3_load(patch->v);
    if (!is_usable_vector(dvec3_load(patch->centre)) || !is_usable_vector(u) ||
        !is_usable_vector(v) || patch_magnitude(patch) > AFSM_MAX_COORDINATE)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the '%s' patch is not finite, or reaches past %g", name,
                         AFSM_MAX_COORDINATE);
    if (shortest_axis(patch) < 1e-30 ||
        dvec3_length(dvec3_cross(dvec3_normalize(u), dvec3_normalize(v))) < 1e-6)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the '%s' patch is empty: its half-axes are zero or parallel", name);
    if (patch->grid > AFSM_MAX_PATCH_GRID)
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "the '%s' patch has a grid of %u, past the limit of %u", name, patch->grid,
                         AFSM_MAX_PATCH_GRID);
    if (patch->reserved)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the '%s' patch sets a reserved field",
                         name);
    return AFSM_OK;
}

/* An upper bound on the distance from any point of one patch to any point of the other. */
static double pair_extent(const afsm_patches_desc *desc)
{
    double extent =
        dvec3_length(dvec3_sub(dvec3_load(desc->to.centre), dvec3_load(desc->from.centre)));
    const double *axes[] = {desc->from.u, desc->from.v, desc->to.u, desc->to.v};
    for (int i = 0; i < 4; i++)
        extent += dvec3_length(dvec3_load(axes[i]));
    return extent;
}

static afsm_status check_desc(afsm_context *context, afsm_patches_desc *desc)
{
    TRY(check_patch(context, &desc->from, "from"));
    TRY(check_patch(context, &desc->to, "to"));
    if (pair_extent(desc) >
        MAX_SIZE_RATIO * min_d(shortest_axis(&desc->from), shortest_axis(&desc->to)))
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "a patch is as good as empty: the two span over %g times its half-axis",
                         MAX_SIZE_RATIO);
    if (!desc->masks.data && !desc->from_map.data && !desc->to_map.data && !desc->totals.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the query asks for no results");
    TRY(afsm_check_output(context, &desc->masks, divide_up(desc->to.grid * desc->to.grid, 8), 1,
                          "masks"));
    TRY(afsm_check_output(context, &desc->from_map, sizeof(float), sizeof(float), "from_map"));
    TRY(afsm_check_output(context, &desc->to_map, sizeof(float), sizeof(float), "to_map"));
    return afsm_check_output(context, &desc->totals, sizeof(afsm_patch_totals), sizeof(double),
                             "totals");
}

/* The unit roundoff that the predicate assumes for points on this patch. It is a float's, unless
 * the resulting allowance would exceed 1/4096 of a cell, as afsm_patch documents. It is never below
 * a double's. */
static double patch_roundoff(const afsm_patch *patch)
{
    double finest = shortest_axis(patch) / patch->grid / (2048 * POINT_ROUNDINGS);
    return max_d(min_d(finest / patch_magnitude(patch), FLOAT_ROUNDOFF), DOUBLE_ROUNDOFF);
}

static patch_cells divide_into_cells(const afsm_patch *patch, dvec3 origin, double scale)
{
    dvec3 u = dvec3_scale(dvec3_load(patch->u), 2 * scale / patch->grid);
    dvec3 v = dvec3_scale(dvec3_load(patch->v), 2 * scale / patch->grid);
    return (patch_cells){fvec3_local(patch_sample(patch, 0), origin, scale),
                         {fvec3_round(u), fvec3_round(v)},
                         fvec3_round(dvec3_normalize(dvec3_cross(u, v))),
                         (float)dvec3_length(dvec3_cross(u, v)),
                         (float)max_d(dvec3_length(dvec3_add(u, v)), dvec3_length(dvec3_sub(u, v))),
                         patch->grid};
}

/* Lays out the pair's arrays in context->patch_memory, and sets *from_map to one more array
 * there. */
static afsm_status make_pair(afsm_context *context, const afsm_patches_desc *desc, patch_pair *pair,
                             float **from_map)
{
    size_t sources = (size_t)desc->from.grid * desc->from.grid;
    size_t runs = divide_up(desc->to.grid * desc->to.grid, 16);
    TRY(context->backend->reserve(context, &context->patch_memory, 1,
                                  sizeof(afsm_patch_totals) + 3 * runs * 16 * sizeof(float) +
                                      sources * (sizeof(dvec3) + sizeof(float) + 2 * runs)));
    /* Scale lengths by about the geometric mean of the largest and the smallest, which keeps their
     * products within the range of floats. */
    double scale = unit_scale(
        sqrt(pair_extent(desc) * min_d(shortest_axis(&desc->from), shortest_axis(&desc->to))));
    dvec3 origin = dvec3_load(desc->from.centre);
    *pair =
        (patch_pair){desc->from,
                     {divide_into_cells(&desc->from, origin, scale),
                      divide_into_cells(&desc->to, origin, scale)},
                     .mask_stride = 2 * runs,
                     .unblocked_exchange = afsm_unblocked_exchange(&desc->from, &desc->to, scale),
                     .totals = context->patch_memory.data};
    pair->points = (dvec3 *)(pair->totals + 1);
    pair->to_map = (float *)(pair->points + sources);
    pair->passed = pair->to_map + runs * 16;
    pair->stopped = pair->passed + runs * 16;
    *from_map = pair->stopped + runs * 16;
    pair->masks = (uint8_t *)(*from_map + sources);
    AFSM_ASSERT((size_t)(pair->masks - (uint8_t *)pair->totals) + sources * pair->mask_stride <=
                context->patch_memory.capacity);
    return AFSM_OK;
}

afsm_status afsm_query_patches(afsm_scene *scene, const afsm_patches_desc *desc)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = scene->context;
    afsm_patches_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_patches_desc"));
    TRY(check_desc(context, &ours));
    patch_pair pair;
    float *from_map = NULL;
    TRY(make_pair(context, &ours, &pair, &from_map));
    TRY(afsm_light_cover_patch(context, &context->patch_light, &ours.to,
                               min_d(patch_roundoff(&ours.from), patch_roundoff(&ours.to))));
    TRY(afsm_commit_for(scene, NULL));
    afsm_warn_of_translucent(scene, "patches");

    afsm_memory memory = afsm_working_memory(context);
    uint32_t sources = ours.from.grid * ours.from.grid;
    uint32_t targets = ours.to.grid * ours.to.grid;
    afsm_query_desc query = {sizeof query,
                             sources,
                             {pair.points, sizeof(dvec3), AFSM_FORMAT_FLOAT64, memory},
                             .masks = {pair.masks, pair.mask_stride, memory, 0},
                             .fractions = {from_map, sizeof(float), memory, 0},
                             .caster_mask = ours.caster_mask};
    TRY(context->backend->query_patches(scene, context->patch_light, &query, &pair));
    context->stats.points += (size_t)sources * context->patch_light->current.pass_count;
    TRY(afsm_copy_out(context, &ours.masks, pair.masks, pair.mask_stride, divide_up(targets, 8),
                      sources));
    TRY(afsm_copy_out(context, &ours.from_map, from_map, 0, sizeof(float), sources));
    TRY(afsm_copy_out(context, &ours.to_map, pair.to_map, 0, sizeof(float), targets));
    return afsm_copy_out(context, &ours.totals, pair.totals, 0, sizeof *pair.totals, 1);
}
