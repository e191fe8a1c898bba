/* Fits an oriented bounding box to samples that the caller supplied. Any box that holds them gives
 * correct answers; a tight one gives smaller influence regions. */
#include "core/light/light.h"

#define JACOBI_SWEEPS 6
#define TRIAL_ANGLES 24
#define QUARTER_TURN 1.5707963267948966

/* Rotates two orthonormal axes within their plane, by an angle in radians. */
static void rotate_pair(dvec3 *a, dvec3 *b, double angle)
{
    dvec3 first = *a;
    *a = dvec3_add_scaled(dvec3_scale(first, cos(angle)), *b, sin(angle));
    *b = dvec3_add_scaled(dvec3_scale(*b, cos(angle)), first, -sin(angle));
}

/* Finds the interval that the samples cover along an axis, measured from the first sample. */
static void range_along(const dvec3 *samples, uint32_t count, dvec3 axis, double *middle,
                        double *half)
{
    double low = 0;
    double high = 0;
    for (uint32_t i = 0; i < count; i++) {
        double along = dvec3_dot(dvec3_sub(samples[i], samples[0]), axis);
        low = min_d(low, along);
        high = max_d(high, along);
    }
    *middle = 0.5 * (low + high);
    *half = 0.5 * (high - low);
}

static double half_along(const dvec3 *samples, uint32_t count, dvec3 axis)
{
    double middle = 0;
    double half = 0;
    range_along(samples, count, axis, &middle, &half);
    return half;
}

/* Rotates `axes` onto the samples' principal axes, by Jacobi rotations. This finds the plane of a
 * flat light. */
static void principal_axes(const dvec3 *samples, uint32_t count, dvec3 *axes)
{
    dvec3 mean = {0};
    for (uint32_t i = 0; i < count; i++)
        mean = dvec3_add_scaled(mean, dvec3_sub(samples[i], samples[0]), 1.0 / count);
    for (int step = 0; step < 3 * JACOBI_SWEEPS; step++) {
        dvec3 *a = &axes[step % 3];
        dvec3 *b = &axes[(step + 1) % 3];
        double difference = 0;
        double product = 0;
        for (uint32_t i = 0; i < count; i++) {
            dvec3 offset = dvec3_sub(dvec3_sub(samples[i], samples[0]), mean);
            double x = dvec3_dot(offset, *a);
            double y = dvec3_dot(offset, *b);
            difference += x * x - y * y;
            product += 2 * x * y;
        }
        rotate_pair(a, b, 0.5 * atan2(product, difference));
    }
}

/* Rotates two axes to the trial angle that gives the smallest bounding rectangle. Principal axes
 * are not enough, because those of a square are arbitrary. */
static void shrink_pair(const dvec3 *samples, uint32_t count, dvec3 *a, dvec3 *b)
{
    double best_angle = 0;
    double best_area = INFINITY;
    for (int trial = 0; trial < TRIAL_ANGLES; trial++) {
        dvec3 first = *a;
        dvec3 second = *b;
        double angle = QUARTER_TURN * trial / TRIAL_ANGLES;
        rotate_pair(&first, &second, angle);
        double area = half_along(samples, count, first) * half_along(samples, count, second);
        if (area < best_area) {
            best_area = area;
            best_angle = angle;
        }
    }
    rotate_pair(a, b, best_angle);
}

void afsm_fit_samples(const dvec3 *samples, uint32_t count, light_pose *pose, pattern_point *points)
{
    dvec3 axes[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    principal_axes(samples, count, axes);
    for (int i = 0; i < 3; i++)
        shrink_pair(samples, count, &axes[i], &axes[(i + 1) % 3]);

    /* Sort the axes longest first, since light space is aligned with the first two. */
    double middle[3];
    double half[3];
    for (int step = 0; step < 3; step++) {
        int i = step % 2;
        if (half_along(samples, count, axes[i]) < half_along(samples, count, axes[i + 1])) {
            dvec3 shorter = axes[i];
            axes[i] = axes[i + 1];
            axes[i + 1] = shorter;
        }
    }
    pose->centre = samples[0];
    for (int i = 0; i < 3; i++) {
        range_along(samples, count, axes[i], &middle[i], &half[i]);
        /* A flat light's thickness is only rounding noise. Widen such an axis, so that the noise
         * stays near 0 in pattern coordinates and the pattern still counts as flat. */
        if (half[i] < 1e-4 * half[0])
            half[i] *= 32;
        pose->centre = dvec3_add_scaled(pose->centre, axes[i], middle[i]);
        pose->axes[i] = dvec3_scale(axes[i], half[i]);
    }
    for (uint32_t j = 0; j < count; j++) {
        points[j].index = j;
        for (int i = 0; i < 3; i++) {
            double along = dvec3_dot(dvec3_sub(samples[j], samples[0]), axes[i]) - middle[i];
            points[j].t[i] = half[i] > 0 ? (float)(along / half[i]) : 0;
        }
    }
}
