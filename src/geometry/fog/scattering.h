/* Reads a voxelized shadow volume (epipolar.h): the visibility at a point, and the single
 * scattering along a view ray in uniform fog.
 *
 *   1. Find the view ray's row of voxels, and its lit span (view_ray_make).
 *   2. Tabulate its curve: the light scattered towards the eye up to each distance, as if nothing
 *      cast a shadow (scatter_curves_fill). A light at infinity has a closed form instead.
 *   3. Walk the row of voxels. Each lit interval adds the difference of the curve at its two ends
 *      (volume_scattering). */
#ifndef AFSM_GEOMETRY_FOG_SCATTERING_H
#define AFSM_GEOMETRY_FOG_SCATTERING_H

#include "geometry/fog/lit_span.h"

/* The number of intervals in a curve. */
#define SCATTER_STEPS 32
/* A curve ends where the path from the light to the eye has grown by this many mean free paths,
 * which dims the light to under a millionth. */
#define SCATTER_HORIZON 14
/* A density, in mean free paths per reach. Thinner fog scatters nothing. */
#define THINNEST_AIR 1e-15F
#define QUARTER_TURN_F 1.5707964F

/* exp(x), for x from -80 to 0. This and the next two functions are written out because libm's
 * results differ between devices. */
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

/* atan2(y, x), for y >= 0. Small angles keep their relative accuracy. */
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

/* sin(x), for x from 0 to pi. */
AFSM_INLINE float plain_sin(float x)
{
    x = min_f(x, 2 * QUARTER_TURN_F - x);
    float s = x * x;
    return x * (1 - s * (1 / 6.0F - s * (1 / 120.0F - s * (1 / 5040.0F - s * (1 / 372000.0F)))));
}

/* The Henyey-Greenstein phase function. */
AFSM_INLINE float phase_function(float cosine, float anisotropy)
{
    float base = 1 + anisotropy * anisotropy - 2 * anisotropy * cosine;
    return (1 - anisotropy * anisotropy) / (8 * QUARTER_TURN_F * base * sqrtf(base));
}

/* Returns 1 if a point is lit, 0 if it is in shadow, and -1 if it is outside the volume. */
AFSM_INLINE float volume_visibility(const epipolar_volume *v, dvec3 point)
{
    fvec3 local = epipolar_local(v, point);
    plane_point p = epipolar_flatten(local);
    /* The grid's rays continue past the reach, but casters there set no voxels. Lengths are in
     * units of the reach, and the limit is just above 1 so that rounding keeps a point at 1. */
    if (!(p.along * p.along + p.across * p.across <= 1.001F))
        return -1;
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

/* A view ray, from the eye to a point of the query. */
typedef struct view_ray {
    plane_point direction; /* of length 1, in the ray's epipolar plane */
    float length;
    uint32_t last;             /* the light ray's cell in which it ends */
    const uint32_t *row;       /* its voxel_row */
    const int32_t *last_depth; /* the shadow map at `last`; NULL if the ray gathers no light */
    fvec3 unit;                /* its direction in the volume's axes; set only for a shaped light */
    lit_span lit;
} view_ray;

AFSM_INLINE view_ray view_ray_make(const epipolar_volume *v, const afsm_volume_query_desc *air,
                                   size_t index)
{
    view_ray ray = {{1, 0}, 1, 0, NULL, NULL, {1, 0, 0}, {0, 1}};
    fvec3 local = epipolar_local(v, array_vector(&air->points, index));
    plane_point end = epipolar_flatten(local);
    float length = sqrtf(end.along * end.along + end.across * end.across);
    if (!(length > 1e-15F && length < 1e15F && (float)(air->density * v->reach) > THINNEST_AIR))
        return ray;
    lit_span lit = {0, length};
    if (v->profile.is_shaped) {
        ray.unit = fvec3_scale(local, 1 / length);
        lit = lit_span_make(v, ray.unit, length);
        if (!(lit.first < lit.last))
            return ray;
    }
    ray.lit = lit;
    ray.length = length;
    ray.direction.along = end.along / length;
    ray.direction.across = end.across / length;
    uint32_t plane = range_cell(&v->planes, plane_place(v, local));
    ray.last = range_cell(&v->light_rays, light_ray_place(v, end));
    ray.row = voxel_row(v, plane, range_cell(&v->view_rays, view_ray_place(v, end)));
    ray.last_depth = v->depths + (size_t)plane * v->light_rays.count + ray.last;
    return ray;
}

/* Curves are computed for this many rays at once, in loops that the compiler vectorises. */
#define CURVE_RAYS (SIMD_WIDTH > 1 ? 16 : 1)
#define FOR_EACH_CURVE(lane) AFSM_ROLLED for (size_t lane = 0; (lane) < CURVE_RAYS; (lane)++)

/* How view rays pass a light at a finite distance. Other distances along a ray are measured from
 * `first`. */
typedef struct light_approach {
    float first[CURVE_RAYS]; /* the start of the lit span, from the eye */
    /* Where the ray is nearest to the light, and its distance there, softened by the light's
     * radius. */
    float nearest[CURVE_RAYS], miss[CURVE_RAYS];
    float horizon[CURVE_RAYS];                /* where the integral ends: see SCATTER_HORIZON */
    float start[CURVE_RAYS], end[CURVE_RAYS]; /* the distance to the light at 0 and at `horizon` */
    float sweep[CURVE_RAYS]; /* the angle between those two points, as seen from the light */
} light_approach;

AFSM_INLINE light_approach light_approach_make(const epipolar_volume *v, const view_ray *rays,
                                               float radius, float density)
{
    light_approach p;
    FOR_EACH_CURVE (r) {
        p.first[r] = rays[r].lit.first;
        p.nearest[r] = v->light_distance * rays[r].direction.along - p.first[r];
        p.miss[r] = v->light_distance * rays[r].direction.across;
        p.horizon[r] = rays[r].lit.last - p.first[r];
    }
    FOR_EACH_CURVE (r) {
        float nearest = p.nearest[r];
        float miss =
            max_f(sqrtf(p.miss[r] * p.miss[r] + radius * radius), 1e-5F * min_f(p.horizon[r], 1));
        float start = sqrtf(nearest * nearest + miss * miss);
        float longest = start + SCATTER_HORIZON / density;
        float horizon = min_f(p.horizon[r],
                              (longest - start) * 0.5F * ((longest + start) / (longest - nearest)));
        p.miss[r] = miss;
        p.horizon[r] = horizon;
        p.start[r] = start;
        p.end[r] = sqrtf((horizon - nearest) * (horizon - nearest) + miss * miss);
        p.sweep[r] = plain_atan2(miss * horizon, start * start - nearest * horizon);
    }
    return p;
}

/* The curves of some view rays. At the distance `at` from the start of its lit span, a ray is
 * `from_light` away from the light, and has gathered `sum` if nothing casts a shadow. */
typedef struct scatter_curves {
    float at[SCATTER_STEPS + 1][CURVE_RAYS];
    float from_light[SCATTER_STEPS + 1][CURVE_RAYS];
    float sum[SCATTER_STEPS + 1][CURVE_RAYS];
} scatter_curves;

/* The point of step i on ray r that bisects the step's angle, as seen from the light. */
AFSM_INLINE float step_middle(const scatter_curves *curves, int i, size_t r)
{
    return (curves->at[i][r] * curves->from_light[i + 1][r] +
            curves->at[i + 1][r] * curves->from_light[i][r]) /
           (curves->from_light[i][r] + curves->from_light[i + 1][r]);
}

/* Integrates over the angle seen from the light, as in equiangular sampling, which cancels the
 * inverse square law. The steps are shorter towards both ends. A light at infinity needs no
 * curves. */
AFSM_INLINE void scatter_curves_fill(scatter_curves *curves, const epipolar_volume *v,
                                     const view_ray *rays, const afsm_volume_query_desc *air)
{
    float density = (float)(air->density * v->reach);
    if (v->light_distance < 0 || !air->scattering.data || !(density > THINNEST_AIR))
        return;
    float anisotropy = (float)air->anisotropy;
    const light_approach p =
        light_approach_make(v, rays, (float)(air->light_radius / v->reach), density);
    for (int i = 0; i < SCATTER_STEPS; i++) {
        float u = (float)i * (1.0F / SCATTER_STEPS);
        FOR_EACH_CURVE (r) {
            float angle = p.sweep[r] * (u * u * (3 - 2 * u));
            float before = p.start[r] * plain_sin(angle) + TINY_DIVISOR;
            float after = p.end[r] * plain_sin(p.sweep[r] - angle) + TINY_DIVISOR;
            float t = p.horizon[r] * before / (before + after);
            curves->at[i][r] = t;
            curves->from_light[i][r] =
                sqrtf((t - p.nearest[r]) * (t - p.nearest[r]) + p.miss[r] * p.miss[r]);
        }
    }
    float scale[CURVE_RAYS];
    FOR_EACH_CURVE (r) {
        curves->at[SCATTER_STEPS][r] = p.horizon[r];
        curves->from_light[SCATTER_STEPS][r] = p.end[r];
        curves->sum[0][r] = 0;
        scale[r] = density * p.sweep[r] / p.miss[r];
    }
    /* Short loops let the divisions of several steps overlap. */
    float exponents[SCATTER_STEPS][CURVE_RAYS];
    for (int i = 0; i < SCATTER_STEPS; i++) {
        float u = ((float)i + 0.5F) * (1.0F / SCATTER_STEPS);
        float width =
            (6 * u * (1 - u) - 0.5F / (SCATTER_STEPS * SCATTER_STEPS)) * (1.0F / SCATTER_STEPS);
        FOR_EACH_CURVE (r) {
            float t = step_middle(curves, i, r);
            float distance = sqrtf((t - p.nearest[r]) * (t - p.nearest[r]) + p.miss[r] * p.miss[r]);
            curves->sum[i + 1][r] =
                width * phase_function((p.nearest[r] - t) / distance, anisotropy);
            exponents[i][r] = max_f(-density * (p.first[r] + t + distance), -80);
        }
    }
    for (int i = 0; i < SCATTER_STEPS && v->profile.is_shaped; i++) {
        FOR_EACH_CURVE (r)
            curves->sum[i + 1][r] *=
                profile_strength(v, rays[r].unit, p.first[r] + step_middle(curves, i, r));
    }
    for (int i = 0; i < SCATTER_STEPS; i++) {
        FOR_EACH_CURVE (r)
            curves->sum[i + 1][r] =
                curves->sum[i][r] + curves->sum[i + 1][r] * (plain_exp(exponents[i][r]) * scale[r]);
    }
}

/* A cursor on one ray's curve. Look-ups must come in order of distance. */
typedef struct scatter_walk {
    const scatter_curves *curves;
    size_t ray;
    uint32_t step;   /* the step in which the last look-up ended */
    float density;   /* in mean free paths per reach */
    float sun_phase; /* the phase function for a light at infinity; otherwise 0 */
    float first;     /* the start of the ray's lit span */
} scatter_walk;

/* Interpolates the curve at the distance t from the start of the lit span. */
AFSM_INLINE float scatter_curve_sum(scatter_walk *walk, float t)
{
    const scatter_curves *c = walk->curves;
    size_t r = walk->ray;
    while (walk->step + 1 < SCATTER_STEPS && t > c->at[walk->step + 1][r])
        walk->step++;
    uint32_t i = walk->step;
    float before = max_f(t - c->at[i][r], 0) * c->from_light[i + 1][r];
    float after = max_f(c->at[i + 1][r] - t, 0) * c->from_light[i][r];
    return c->sum[i][r] + (c->sum[i + 1][r] - c->sum[i][r]) * (before / (before + after + 1e-36F));
}

/* 1 - exp(-x), without cancellation for a small x. */
AFSM_INLINE float share_stopped(float x)
{
    return x < 0.05F ? x * (1 - x * (0.5F - x / 6)) : 1 - plain_exp(-min_f(x, 80));
}

/* The light that a ray gathers up to the distance t from the eye, if nothing casts a shadow. */
AFSM_INLINE float gathered_until(scatter_walk *walk, float t)
{
    return walk->sun_phase > 0 ? walk->sun_phase * share_stopped(walk->density * t)
                               : scatter_curve_sum(walk, t - walk->first);
}

/* The distance at which a view ray crosses a light ray, clamped from 0 to `length`. */
AFSM_INLINE float view_ray_crossing(light_ray ray, plane_point direction, float length)
{
    float rate = direction.along * ray.sine + direction.across * ray.cosine;
    return ray.offset <= 0 ? 0 : ray.offset < rate * length ? ray.offset / rate : length;
}

/* The light that a view ray gathers. `lane` is its index in `curves`. The curve is looked up
 * only where the ray's voxels change between lit and shadowed. */
AFSM_INLINE float volume_scattering(const epipolar_volume *v, const view_ray *ray,
                                    const scatter_curves *curves, size_t lane,
                                    const afsm_volume_query_desc *air)
{
    if (!ray->last_depth)
        return 0;
    plane_point direction = ray->direction;
    float length = ray->length;
    uint32_t last = ray->last;
    scatter_walk walk = {
        curves,
        lane,
        0,
        (float)(air->density * v->reach),
        v->light_distance < 0 ? phase_function(direction.along, (float)air->anisotropy) : 0,
        ray->lit.first};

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

/* Writes the outputs of one point of a query. */
AFSM_INLINE void volume_answer(const epipolar_volume *v, const afsm_volume_query_desc *query,
                               size_t index, const view_ray *ray, const scatter_curves *curves,
                               size_t lane)
{
    if (query->visibility.data)
        *(float *)output_row(&query->visibility, index) =
            volume_visibility(v, array_vector(&query->points, index));
    if (query->scattering.data)
        *(float *)output_row(&query->scattering, index) =
            volume_scattering(v, ray, curves, lane, query);
}

#endif
