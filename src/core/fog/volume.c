/* The public functions of voxelized shadow volumes (Wyman 2011). They check their arguments, and
 * fit epipolar space to the view. geometry/fog/epipolar.h defines that space. */
#include "core/fog/volume.h"
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/scene/scene.h"

/* The most cells along any axis of a volume. */
#define MAX_SIDE 16384U
/* The number of directions that fit_to_view samples along each side of the image. */
#define BORDER_STEPS 256

afsm_status afsm_volume_create(afsm_context *context, afsm_volume **volume)
{
    if (volume)
        *volume = NULL;
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    if (!volume)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the place for the volume is NULL");
    *volume = afsm_new(context, sizeof **volume);
    if (!*volume)
        return AFSM_ERROR_MEMORY;
    (*volume)->context = context;
    list_append(&context->volumes, &(*volume)->link);
    return AFSM_OK;
}

void afsm_volume_destroy(afsm_volume *volume)
{
    if (!volume)
        return;
    list_remove(&volume->link);
    volume->context->backend->release(volume->context, &volume->memory);
    afsm_delete(volume->context, volume, sizeof *volume);
}

/* Divides the pseudo-angles from `low` to `high` into `count` cells. */
static angle_range range_make(float low, float high, uint32_t count)
{
    return (angle_range){low, (float)count / max_f(high - low, 1e-6F), count};
}

/* Whether a direction is inside the camera's frustum, widened by 5%. */
static bool is_in_view(const afsm_camera *camera, dvec3 direction)
{
    const dvec3 axes[3] = {dvec3_load(camera->forward), dvec3_load(camera->right),
                           dvec3_load(camera->up)};
    double components[3];
    for (int i = 0; i < 3; i++)
        components[i] = dvec3_dot(direction, axes[i]) / dvec3_dot(axes[i], axes[i]);
    return max_d(fabs(components[1]), fabs(components[2])) <= 1.05 * components[0];
}

/* Limits the epipolar planes and the view rays to the angles that the image covers. The extreme
 * angles lie on the image's border, unless the light or the direction opposite to it is in view. In
 * that case the planes make a full turn. */
static void fit_to_view(epipolar_volume *v, const afsm_camera *camera, const uint32_t *counts)
{
    float low[2] = {2, 2};
    float high[2] = {-2, 0};
    for (int i = 0; i < 4 * BORDER_STEPS; i++) {
        double sides[2] = {2.0 * (i % BORDER_STEPS) / (BORDER_STEPS - 1) - 1,
                           i / BORDER_STEPS % 2 ? 1 : -1};
        int across = i < 2 * BORDER_STEPS;
        dvec3 direction = dvec3_add_scaled(
            dvec3_add_scaled(dvec3_load(camera->forward), dvec3_load(camera->right), sides[across]),
            dvec3_load(camera->up), sides[!across]);
        fvec3 local =
            epipolar_local(v, dvec3_add_scaled(v->eye, dvec3_normalize(direction), v->reach));
        const float angles[2] = {pseudo_angle(local.y, local.z),
                                 pseudo_angle(local.x, epipolar_flatten(local).across)};
        for (int k = 0; k < 2; k++) {
            low[k] = min_f(low[k], angles[k]);
            high[k] = max_f(high[k], angles[k]);
        }
    }
    bool has_light = is_in_view(camera, v->axes[0]);
    bool has_opposite = is_in_view(camera, dvec3_scale(v->axes[0], -1));
    v->planes = has_light || has_opposite ? range_make(-2, 2, counts[0])
                                          : range_make(low[0], high[0], counts[0]);
    v->view_rays = range_make(has_light ? 0 : low[1], has_opposite ? 2 : high[1], counts[1]);
}

static fvec3 local_direction(const epipolar_volume *v, const double *direction)
{
    dvec3 unit = dvec3_scale(dvec3_normalize(dvec3_load(direction)), v->reach);
    return fvec3_round(dvec3_make(dvec3_dot(unit, v->axes[0]), dvec3_dot(unit, v->axes[1]),
                                  dvec3_dot(unit, v->axes[2])));
}

/* Expresses the light's facing, cone and range in the volume's coordinates. */
static light_profile profile_of(const epipolar_volume *v, const afsm_volume_desc *desc)
{
    double outer = cos(desc->cone_angle * (M_PI / 180));
    double inner = cos(desc->cone_inner_angle * (M_PI / 180));
    bool is_flat = dvec3_max_norm(dvec3_load(desc->facing)) > 0;
    return (light_profile){is_flat || desc->cone_angle > 0 || desc->range > 0,
                           is_flat,
                           desc->cone_angle > 0,
                           local_direction(v, desc->facing),
                           local_direction(v, desc->cone_direction),
                           (float)outer,
                           (float)(1 / max_d(inner - outer, 1e-4)),
                           desc->range > 0 ? (float)min_d(v->reach / desc->range, 1e15) : 0};
}

static afsm_status check_profile(afsm_context *context, const afsm_volume_desc *desc)
{
    dvec3 axis = dvec3_load(desc->cone_direction);
    if (!is_usable_vector(dvec3_load(desc->facing)) || !is_usable_vector(axis) ||
        !(desc->range >= 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the volume's facing or cone_direction is not finite, or its range is "
                         "negative");
    if (desc->cone_angle != 0 &&
        !(desc->cone_inner_angle >= 0 && desc->cone_angle <= 180 &&
          desc->cone_inner_angle <= desc->cone_angle && dvec3_max_norm(axis) > 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the volume's cone needs a direction, and 0 <= cone_inner_angle <= "
                         "cone_angle <= 180 degrees");
    if (desc->is_light_at_infinity &&
        (desc->cone_angle > 0 || desc->range > 0 || dvec3_max_norm(dvec3_load(desc->facing)) > 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "a volume's light at infinity takes no facing, cone or range");
    return AFSM_OK;
}

static epipolar_volume fit_space(const afsm_volume_desc *desc)
{
    epipolar_volume v = {.eye = dvec3_load(desc->camera.eye), .reach = desc->reach};
    dvec3 forward = dvec3_normalize(dvec3_load(desc->camera.forward));
    dvec3 to_light =
        dvec3_add_scaled(dvec3_load(desc->light), v.eye, desc->is_light_at_infinity ? 0 : -1);
    double distance = desc->is_light_at_infinity ? INFINITY : dvec3_length(to_light) / v.reach;
    dvec3 axis = dvec3_max_norm(to_light) > 0 ? dvec3_normalize(to_light) : forward;
    /* Orient the axes so that the planes' angle wraps around on the side away from the view. */
    dvec3 third = dvec3_cross(axis, forward);
    third = dvec3_length(third) > 1e-6 ? dvec3_normalize(third) : dvec3_perpendicular(axis);
    v.axes[0] = dvec3_scale(axis, 1 / v.reach);
    v.axes[1] = dvec3_cross(third, v.axes[0]);
    v.axes[2] = dvec3_scale(third, 1 / v.reach);
    v.light_distance = desc->is_light_at_infinity ? -1 : (float)min_d(distance, FARTHEST_ALONG);
    v.spread = (float)min_d(distance, 0.4);
    v.closeness = distance > 0.4 ? (float)(0.4 / distance) : 1;
    fit_to_view(&v, &desc->camera, desc->resolution);
    /* The last light ray is tangent to the sphere of radius `reach` around the eye. If the light is
     * inside that sphere, its rays cover a half turn. */
    float touching =
        v.spread > v.closeness ? sqrtf(v.spread * v.spread - v.closeness * v.closeness) : 0;
    v.light_rays = range_make(0, distance > 1 ? pseudo_angle(touching, 1) : 2, desc->resolution[2]);
    v.profile = profile_of(&v, desc);
    return v;
}

static afsm_status check_desc(afsm_context *context, afsm_volume_desc *desc)
{
    static const uint32_t defaults[3] = {512, 2048, 512};
    uint32_t *sides = desc->resolution;
    TRY(afsm_check_camera(context, &desc->camera));
    if (!(desc->reach > 1e-30 && desc->reach <= AFSM_MAX_COORDINATE))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the volume's reach is %g: it must be above 0, and within %g", desc->reach,
                         AFSM_MAX_COORDINATE);
    if (!is_usable_vector(dvec3_load(desc->light)) ||
        (desc->is_light_at_infinity && dvec3_max_norm(dvec3_load(desc->light)) == 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the volume's light is not finite, or is a direction of zero");
    TRY(check_profile(context, desc));
    for (int i = 0; i < 3; i++)
        sides[i] = sides[i] ? sides[i] : defaults[i];
    if (sides[0] > MAX_SIDE || sides[1] > MAX_SIDE || sides[2] > MAX_SIDE ||
        (uint64_t)sides[0] * sides[1] * sides[2] > AFSM_MAX_VOXELS)
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "a volume of %ux%ux%u is past the limit of %u a side, or %llu voxels",
                         sides[0], sides[1], sides[2], MAX_SIDE, AFSM_MAX_VOXELS);
    if (sides[2] % 128)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the volume's last side is %u: it must be a multiple of 128", sides[2]);
    return AFSM_OK;
}

afsm_status afsm_volume_build(afsm_volume *volume, afsm_scene *scene, const afsm_volume_desc *desc)
{
    if (!volume)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = volume->context;
    if (!scene || scene->context != context)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the scene is NULL, or belongs to another context");
    afsm_volume_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_volume_desc"));
    TRY(check_desc(context, &ours));
    TRY(afsm_commit_for(scene, NULL));
    afsm_warn_of_translucent(scene, "shadow volumes");

    epipolar_volume space = fit_space(&ours);
    size_t depth_count = (size_t)space.planes.count * space.light_rays.count;
    size_t ray_count = 2 * (size_t)space.light_rays.count + 1;
    size_t words = depth_count / 32 * space.view_rays.count;
    TRY(context->backend->reserve(
        context, &volume->memory,
        words + depth_count + 3 * ray_count + 2 * (size_t)space.planes.count, 4));
    space.voxels = volume->memory.data;
    space.depths = (int32_t *)(space.voxels + words);
    space.rays = (light_ray *)(space.depths + depth_count);
    space.plane_directions = (plane_point *)(space.rays + ray_count);
    volume->space = space;
    afsm_status status = context->backend->build_volume(volume, scene, ours.caster_mask);
    volume->is_built = status == AFSM_OK;
    return status;
}

afsm_status afsm_volume_query(afsm_volume *volume, const afsm_volume_query_desc *desc)
{
    if (!volume)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = volume->context;
    afsm_volume_query_desc query;
    TRY(afsm_take_descriptor(context, &query, sizeof query, desc, "afsm_volume_query_desc"));
    if (!volume->is_built)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the volume has not been built");
    if (!(query.density >= 0 && query.density * volume->space.reach < 1e15 &&
          fabs(query.anisotropy) <= 0.95 && query.light_radius >= 0 &&
          query.light_radius < 1e15 * volume->space.reach))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the density and the light's radius must be finite and not negative, and "
                         "the anisotropy from -0.95 to 0.95");
    if (query.point_count == 0)
        return AFSM_OK;
    if (!query.visibility.data && !query.scattering.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the query asks for neither visibility nor scattering");
    TRY(afsm_check_vectors(context, &query.points, query.point_count, "points"));
    TRY(afsm_check_output(context, &query.visibility, sizeof(float), sizeof(float),
                          "visibilities"));
    TRY(afsm_check_output(context, &query.scattering, sizeof(float), sizeof(float), "scatterings"));
    if (query.points.memory == AFSM_MEMORY_HOST)
        TRY(afsm_check_values(context, &query.points, query.point_count, "point"));
    return context->backend->query_volume(volume, &query);
}
