#include "render/lighting.h"
#include "support/numbers.h"

/* A white surface as bright as this share of the lit ones comes out at 1. */
#define METERED_PERCENTILE 85
#define METERED_SAMPLES 4096
#define METERED_DIRECTIONS 1024
/* As in shaders/light.frag. */
#define HIGHLIGHT_SAMPLES 16

scene_light_spread scene_light_spread_measure(const afsm_light *light)
{
    size_t count = afsm_light_sample_count(light);
    const double *samples = afsm_light_samples(light);
    scene_light_spread spread = {0};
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

double scene_light_suitable_intensity(const scene_light *source, const scene_light_spread *spread,
                                      const float *positions, const float *normals, size_t count)
{
    double brightness[METERED_SAMPLES];
    size_t metered = 0;
    double weight = !scene_light_is_infinite(source);
    for (size_t i = 0; i < count; i += (count / METERED_SAMPLES + 1) | 1) {
        const float *p = positions + 4 * i;
        const float *n = normals + 4 * i;
        dvec3 to_light = dvec3_add_scaled(spread->centre, dvec3_make(p[0], p[1], p[2]), -weight);
        double cosine = dvec3_dot(dvec3_normalize(to_light), dvec3_make(n[0], n[1], n[2]));
        /* Grazing light stays dim. */
        if (cosine > 0)
            brightness[metered++] = max_d(cosine, 0.4) / dvec3_dot(to_light, to_light);
    }
    return metered ? 1 / percentile(brightness, metered, METERED_PERCENTILE) : 1;
}

double sky_suitable_intensity(const scene_light *source, dvec3 up)
{
    dvec3 directions[METERED_DIRECTIONS];
    fvec3 colors[METERED_DIRECTIONS];
    sky_sample(&source->sky, up, 0, METERED_DIRECTIONS, directions, colors);
    dvec3 brightest = {0};
    for (size_t j = 0; j < METERED_DIRECTIONS; j++)
        brightest = dvec3_add(brightest, directions[j]);
    dvec3 normal = source->file && dvec3_max_norm(brightest) > 0 ? dvec3_normalize(brightest) : up;
    dvec3 sum = {0};
    for (size_t j = 0; j < METERED_DIRECTIONS; j++)
        sum = dvec3_add_scaled(sum, fvec3_widen(colors[j]),
                               max_d(dvec3_dot(normal, directions[j]), 0));
    return 0.5 * METERED_DIRECTIONS / max_d(dvec3_max_norm(sum), 1e-25);
}

double irradiance_scale(const scene_light *source)
{
    const afsm_light_desc *shape = &source->shape;
    double area = 1;
    if (scene_light_axis_count(shape->shape) == 2)
        area = (shape->shape == AFSM_LIGHT_RECT ? 4 : M_PI) *
               dvec3_length(dvec3_cross(dvec3_load(shape->axes[0]), dvec3_load(shape->axes[1])));
    else if (shape->shape == AFSM_LIGHT_GLOBE)
        area = M_PI * shape->radius * shape->radius;
    else if (shape->shape == AFSM_LIGHT_MESH)
        area = scene_light_mesh_area(source) / 2;
    double scale = source->intensity / area;
    return scale > 1e-30 && scale < 1e30 ? scale : 0;
}

/* Shaders measure in units of a light's own reach, so that one as far off as the sun stays within
 * floats. One that is next to dark has no reach of its own. */
static double unit_of(const scene_light *source, const scene_light_spread *spread, double reach)
{
    return scene_light_is_infinite(source)
               ? 1
               : 1 / max_d(sqrt(source->intensity), 1e-9 * (reach + dvec3_length(spread->centre)));
}

void scene_light_set_physical(const gl_program *program, const scene_light *source,
                              const afsm_light *light, const scene_light_spread *spread,
                              double reach, uint32_t frame)
{
    /* Samples are in k-d order, so one from each run of them covers the light evenly. */
    fvec3 samples[HIGHLIGHT_SAMPLES];
    double shift = fmod(0.5 + 0.6180339887498949 * frame, 1);
    for (size_t i = 0; i < HIGHLIGHT_SAMPLES; i++) {
        size_t j =
            (size_t)(((double)i + shift) * afsm_light_sample_count(light) / HIGHLIGHT_SAMPLES);
        samples[i] = fvec3_round(dvec3_scale(dvec3_load(afsm_light_samples(light) + 3 * j),
                                             unit_of(source, spread, reach)));
    }
    gl_set_vectors(program, U_light_samples, samples, HIGHLIGHT_SAMPLES);
    gl_set_vector(program, U_light_color, source->color);
}

void scene_light_set_uniforms(const gl_program *program, const scene_light *source, double seconds,
                              const afsm_light_desc *shape, const scene_light_spread *spread,
                              double reach)
{
    dvec3 facing = {0};
    if (scene_light_axis_count(shape->shape) == 2)
        facing =
            dvec3_normalize(dvec3_cross(dvec3_load(shape->axes[0]), dvec3_load(shape->axes[1])));
    double unit = unit_of(source, spread, reach);
    gl_set_float(program, U_irradiance_scale, irradiance_scale(source));
    gl_set_float(program, U_light_inverse_range,
                 source->range > 0 ? min_d(1 / (source->range * unit), 1e30) : 0);
    gl_set_vector(program, U_light_centre, dvec3_scale(spread->centre, unit));
    gl_set_float(program, U_light_weight, scene_light_is_infinite(source) ? 0 : unit);
    gl_set_vector(program, U_light_facing, facing);
    /* As glTF has it: the square of a ramp in the cosine. */
    transform spun = spin_at(&source->motion, seconds);
    double outer = cos(source->cone.outer * RADIANS_PER_DEGREE);
    double slope = source->cone.outer > 0
                       ? 1 / max_d(cos(source->cone.inner * RADIANS_PER_DEGREE) - outer, 1e-4)
                       : 0;
    gl_set_vector(
        program, U_cone_slope,
        dvec3_scale(dvec3_normalize(transform_direction(&spun, source->cone.direction)), slope));
    gl_set_float(program, U_cone_offset, slope > 0 ? -outer * slope : 1);
    gl_set_vector(program, U_light_color,
                  dvec3_scale(source->color, source->intensity * unit * unit));
    fvec3 moments[3];
    for (int i = 0; i < 3; i++)
        moments[i] = fvec3_round(dvec3_scale(spread->moments[i], unit * unit));
    gl_set_vectors(program, U_light_moments, moments, 3);
}
