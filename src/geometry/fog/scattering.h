/* Reading a voxelized shadow volume: at a point, and along a view ray. */
#ifndef AFSM_GEOMETRY_FOG_SCATTERING_H
#define AFSM_GEOMETRY_FOG_SCATTERING_H

#include "geometry/fog/epipolar.h"

#define SCATTER_STEPS 32
/* Light that has come this many mean free paths farther than the nearest adds nothing. */
#define SCATTER_HORIZON 14
#define QUARTER_TURN_F 1.5707964F

/* libm's functions differ between devices, so these are written out. For x from -80 to 0. */
AFSM_INLINE float plain_exp(float x)
{
    float scaled = x * 1.442695F;
    int32_t whole = (int32_t)(scaled - 0.5F);
    float f = (scaled - (float)whole) * 0.6931472F;
    union {
        int32_t bits;
        float number;
    } power = {(whole + 127) * (1 << 23)};
    return power.number *
           (1 + f * (1 + f * (0.5F + f * (1 / 6.0F + f * (1 / 24.0F + f * (1 / 120.0F))))));
}

/* From 0 to a half turn, for y >= 0. Small angles keep their relative accuracy. */
AFSM_INLINE float plain_atan2(float y, float x)
{
    float larger = max_f(max_f(fabsf(x), y), TINY_DIVISOR);
    float t = min_f(fabsf(x), y) / larger;
    t /= 1 + sqrtf(1 + t * t);
    float s = t * t;
    float angle =
        2 * t * (1 - s * (1 / 3.0F - s * (0.2F - s * (1 / 7.0F - s * (1 / 9.0F - s / 12.6F)))));
    angle = y > fabsf(x) ? QUARTER_TURN_F - angle : angle;
    return x < 0 ? 2 * QUARTER_TURN_F - angle : angle;
}

/* For 0 to a half turn. */
AFSM_INLINE float plain_sin(float x)
{
    x = min_f(x, 2 * QUARTER_TURN_F - x);
    float s = x * x;
    return x * (1 - s * (1 / 6.0F - s * (1 / 120.0F - s * (1 / 5040.0F - s * (1 / 372000.0F)))));
}

AFSM_INLINE float phase_function(float cosine, float anisotropy)
{
    float base = 1 + anisotropy * anisotropy - 2 * anisotropy * cosine;
    return (1 - anisotropy * anisotropy) / (8 * QUARTER_TURN_F * base * sqrtf(base));
}

AFSM_INLINE float volume_visibility(const epipolar_volume *v, dvec3 point)
{
    fvec3 local = epipolar_local(v, point);
    plane_point p = epipolar_flatten(local);
    float places[3] = {plane_place(v, local), view_ray_place(v, p), light_ray_place(v, p)};
    if (!(places[0] >= -1 && places[0] <= (float)v->planes.count + 1 && places[1] >= -1 &&
          places[1] <= (float)v->view_rays.count + 1 &&
          places[2] <= (float)v->light_rays.count + 1))
        return -1;
    uint32_t plane = range_cell(&v->planes, places[0]);
    size_t cell = range_cell(&v->light_rays, places[2]);
    /* Where the rays from eye and light nearly coincide, a voxel is long, and says little about
     * any one point in it. There the shadow map answers. */
    light_ray ray = v->rays[2 * cell + 1];
    float turn = fabsf(ray.sine * v->rays[2 * cell].cosine - ray.cosine * v->rays[2 * cell].sine);
    float depth = light_ray_depth(ray, p);
    if (ray.offset < 32 * turn * fabsf(depth) || cell < 8)
        return sortable_bits(depth) < v->depths[(size_t)plane * v->light_rays.count + cell] ? 1.0F
                                                                                            : 0.0F;
    return (float)(~voxel_row(v, plane, range_cell(&v->view_rays, places[1]))[cell / 32] >>
                       cell % 32 &
                   1);
}

/* The light that a view ray gathers up to each of some places on it, if nothing casts a shadow. */
typedef struct scatter_curve {
    float at[SCATTER_STEPS + 1];
    float from_light[SCATTER_STEPS + 1];
    float sum[SCATTER_STEPS + 1];
    uint32_t step; /* where the last look-up ended; they come in order */
} scatter_curve;

/* A view ray up to its surface, and how it passes a light that is not at infinity. */
typedef struct view_ray {
    plane_point direction;
    float length;
    uint32_t last;
    const uint32_t *row;
    const int32_t *last_depth; /* NULL for a ray that gathers nothing */
    float nearest, miss;       /* where it comes closest to the light, and how close */
    float horizon;             /* how much of it counts */
    float start, end;          /* the light's distance from both ends of that */
    float sweep;               /* the angle between them */
} view_ray;

AFSM_INLINE view_ray view_ray_make(const epipolar_volume *v, const afsm_volume_query_desc *air,
                                   size_t index)
{
    view_ray ray;
    fvec3 local = epipolar_local(v, array_vector(&air->points, index));
    plane_point end = epipolar_flatten(local);
    float length = sqrtf(end.along * end.along + end.across * end.across);
    float density = (float)(air->density * v->reach);
    if (!(length > 1e-15F && length < 1e15F && density > 1e-15F)) {
        memset(&ray, 0, sizeof ray);
        return ray;
    }
    ray.length = length;
    ray.direction.along = end.along / length;
    ray.direction.across = end.across / length;
    uint32_t plane = range_cell(&v->planes, plane_place(v, local));
    ray.last = range_cell(&v->light_rays, light_ray_place(v, end));
    ray.row = voxel_row(v, plane, range_cell(&v->view_rays, view_ray_place(v, end)));
    ray.last_depth = v->depths + (size_t)plane * v->light_rays.count + ray.last;

    float radius = (float)(air->light_radius / v->reach);
    float across = v->light_distance * ray.direction.across;
    ray.nearest = v->light_distance * ray.direction.along;
    ray.miss = max_f(sqrtf(across * across + radius * radius), 1e-5F * min_f(length, 1));
    ray.start = sqrtf(ray.nearest * ray.nearest + ray.miss * ray.miss);
    float longest = ray.start + SCATTER_HORIZON / density;
    ray.horizon = min_f(length, (longest - ray.start) * 0.5F *
                                    ((longest + ray.start) / (longest - ray.nearest)));
    ray.end =
        sqrtf((ray.horizon - ray.nearest) * (ray.horizon - ray.nearest) + ray.miss * ray.miss);
    ray.sweep =
        plain_atan2(ray.miss * ray.horizon, ray.start * ray.start - ray.nearest * ray.horizon);
    return ray;
}

/* Steps are taken in the angle that the light sees, which absorbs its inverse square, and are
 * shorter towards both ends. */
AFSM_INLINE void scatter_curve_near(scatter_curve *curve, const view_ray *ray, float density,
                                    float anisotropy)
{
    float nearest = ray->nearest;
    float miss = ray->miss;
    float length = ray->horizon;
    float start = ray->start;
    float end = ray->end;
    float sweep = ray->sweep;
    /* Each loop is whole vectors long, and free of what would keep a compiler from using them. */
    for (int i = 0; i < SCATTER_STEPS; i++) {
        float u = (float)i * (1.0F / SCATTER_STEPS);
        float angle = sweep * (u * u * (3 - 2 * u));
        float before = start * plain_sin(angle) + TINY_DIVISOR;
        float after = end * plain_sin(sweep - angle) + TINY_DIVISOR;
        float t = length * before / (before + after);
        curve->at[i] = t;
        curve->from_light[i] = sqrtf((t - nearest) * (t - nearest) + miss * miss);
    }
    curve->at[SCATTER_STEPS] = length;
    curve->from_light[SCATTER_STEPS] = end;
    float values[SCATTER_STEPS];
    float exponents[SCATTER_STEPS];
    for (int i = 0; i < SCATTER_STEPS; i++) {
        float u = ((float)i + 0.5F) * (1.0F / SCATTER_STEPS);
        float t =
            (curve->at[i] * curve->from_light[i + 1] + curve->at[i + 1] * curve->from_light[i]) /
            (curve->from_light[i] + curve->from_light[i + 1]);
        float distance = sqrtf((t - nearest) * (t - nearest) + miss * miss);
        float width =
            (6 * u * (1 - u) - 0.5F / (SCATTER_STEPS * SCATTER_STEPS)) * (1.0F / SCATTER_STEPS);
        values[i] = width * phase_function((nearest - t) / distance, anisotropy);
        exponents[i] = max_f(-density * (t + distance), -80);
    }
    for (int i = 0; i < SCATTER_STEPS; i++)
        values[i] *= plain_exp(exponents[i]) * (density * sweep / miss);
    curve->sum[0] = 0;
    for (int i = 0; i < SCATTER_STEPS; i++)
        curve->sum[i + 1] = curve->sum[i] + values[i];
    curve->step = 0;
}

AFSM_INLINE float scatter_curve_sum(scatter_curve *curve, float t)
{
    while (curve->step + 1 < SCATTER_STEPS && t > curve->at[curve->step + 1])
        curve->step++;
    uint32_t i = curve->step;
    float before = max_f(t - curve->at[i], 0) * curve->from_light[i + 1];
    float after = max_f(curve->at[i + 1] - t, 0) * curve->from_light[i];
    return curve->sum[i] +
           (curve->sum[i + 1] - curve->sum[i]) * (before / (before + after + 1e-36F));
}

/* 1 - exp(-x), without losing small ones. */
AFSM_INLINE float share_stopped(float x)
{
    return x < 0.05F ? x * (1 - x * (0.5F - x / 6)) : 1 - plain_exp(-min_f(x, 80));
}

typedef struct scatter_walk {
    scatter_curve curve;
    float density;
    float sun_phase; /* 0 for a light that is not at infinity */
} scatter_walk;

AFSM_INLINE float gathered_until(scatter_walk *walk, float t)
{
    return walk->sun_phase > 0 ? walk->sun_phase * share_stopped(walk->density * t)
                               : scatter_curve_sum(&walk->curve, t);
}

AFSM_INLINE float view_ray_crossing(light_ray ray, plane_point direction, float length)
{
    float rate = direction.along * ray.sine + direction.across * ray.cosine;
    return ray.offset <= 0 ? 0 : ray.offset < rate * length ? ray.offset / rate : length;
}

/* Only where a view ray's bits change does anything have to be worked out. */
AFSM_INLINE float volume_scattering(const epipolar_volume *v, const view_ray *ray,
                                    const afsm_volume_query_desc *air)
{
    if (!ray->last_depth)
        return 0;
    plane_point direction = ray->direction;
    float length = ray->length;
    uint32_t last = ray->last;
    scatter_walk walk;
    walk.density = (float)(air->density * v->reach);
    walk.sun_phase =
        v->light_distance < 0 ? phase_function(direction.along, (float)air->anisotropy) : 0;
    if (v->light_distance >= 0)
        scatter_curve_near(&walk.curve, ray, walk.density, (float)air->anisotropy);

    float total = 0;
    uint32_t is_dark = 1;
    for (uint32_t word = 0; word * 32 < last; word++) {
        uint32_t dark = ray->row[word];
        for (uint32_t changes = (dark ^ (dark << 1 | is_dark)) & low_bits(last - word * 32);
             changes; changes &= changes - 1) {
            float sum = gathered_until(
                &walk, view_ray_crossing(v->rays[2 * (size_t)(word * 32 + lowest_bit(changes))],
                                         direction, length));
            is_dark ^= 1;
            total += is_dark ? sum : -sum;
        }
    }
    /* The middle of the last voxel may be behind the surface, so the shadow map decides there. */
    float from = view_ray_crossing(v->rays[2 * (size_t)last], direction, length);
    float until = length;
    total += is_dark ? 0 : gathered_until(&walk, from);
    float rate = light_ray_depth(v->rays[2 * last + 1], direction);
    float nearest = sorted_float(*ray->last_depth);
    if (rate * until > nearest)
        until = rate * from > nearest ? from : nearest / rate;
    else if (rate * from > nearest)
        from = nearest / rate;
    total -= gathered_until(&walk, from);
    total += gathered_until(&walk, until);
    return (float)(max_f(total, 0) / (v->light_distance < 0 ? 1 : v->reach * v->reach));
}

AFSM_INLINE void volume_answer(const epipolar_volume *v, const afsm_volume_query_desc *query,
                               size_t index, const view_ray *ray)
{
    if (query->visibility.data)
        *(float *)output_row(&query->visibility, index) =
            volume_visibility(v, array_vector(&query->points, index));
    if (query->scattering.data)
        *(float *)output_row(&query->scattering, index) = volume_scattering(v, ray, query);
}

#endif
