#include "render/lighting.h"
#include "render/gl.h"

#include <stdlib.h>

#define SUITABLE_BRIGHTNESS 1.35
#define METERED_SAMPLES 4096

lamp_spread lamp_spread_measure(const afsm_light *light)
{
    size_t count = afsm_light_sample_count(light);
    const double *samples = afsm_light_samples(light);
    lamp_spread spread = {0};
    for (size_t i = 0; i < count; i++)
        spread.centre =
            dvec3_add_scaled(spread.centre, dvec3_load(samples + 3 * i), 1 / (double)count);
    /* A ball's variance along any axis is a fifth of its squared radius. */
    for (size_t i = 0; i < count; i++) {
        dvec3 offset = dvec3_sub(dvec3_load(samples + 3 * i), spread.centre);
        const double parts[3] = {offset.x, offset.y, offset.z};
        for (int axis = 0; axis < 3; axis++)
            spread.moments[axis] =
                dvec3_add_scaled(spread.moments[axis], offset, 5 * parts[axis] / (double)count);
    }
    return spread;
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double lamp_suitable_intensity(const lamp *source, const lamp_spread *spread,
                               const float *positions, const float *normals, size_t count)
{
    double squares[METERED_SAMPLES];
    size_t metered = 0;
    size_t step = (count / METERED_SAMPLES + 1) | 1;
    for (size_t i = 0; i < 4 * count && source->shape.shape != AFSM_LIGHT_SUN; i += 4 * step) {
        dvec3 to_light =
            dvec3_sub(spread->centre, dvec3_make(positions[i], positions[i + 1], positions[i + 2]));
        if (dvec3_dot(to_light, dvec3_make(normals[i], normals[i + 1], normals[i + 2])) > 0)
            squares[metered++] = dvec3_dot(to_light, to_light);
    }
    qsort(squares, metered, sizeof *squares, compare_doubles);
    return SUITABLE_BRIGHTNESS * (metered ? squares[metered * 2 / 5] : 1);
}

void lamp_set_uniforms(const lamp *source, const lamp_spread *spread)
{
    const afsm_light_desc *shape = &source->shape;
    dvec3 facing = {0};
    if (lamp_axis_count(shape->shape) == 2)
        facing =
            dvec3_normalize(dvec3_cross(dvec3_load(shape->axes[0]), dvec3_load(shape->axes[1])));
    /* In units of its own reach, so that a lamp as far off as the sun stays within floats. */
    double unit = shape->shape == AFSM_LIGHT_SUN ? 1 : 1 / sqrt(max_d(source->intensity, 1e-60));
    gl_set_vector("light_centre", dvec3_scale(spread->centre, unit));
    gl_set_float("light_weight", shape->shape == AFSM_LIGHT_SUN ? 0 : unit);
    gl_set_vector("light_facing", facing);
    gl_set_vector("light_color", dvec3_scale(source->color, source->intensity * unit * unit));
    static const char *const names[3] = {"light_moments[0]", "light_moments[1]",
                                         "light_moments[2]"};
    for (int i = 0; i < 3; i++)
        gl_set_vector(names[i], dvec3_scale(spread->moments[i], unit * unit));
}
