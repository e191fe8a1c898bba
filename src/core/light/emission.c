/* Computes what each sample of a light emits, for irradiance and the other weighted sums. See
 * geometry/light/emission.h. */
#include "core/light/light.h"

static light_emission emission_of(const afsm_light_desc *desc)
{
    light_emission e = {TERM_POINT, desc->is_two_sided != 0, .column_count = desc->column_count,
                        .area = 1};
    dvec3 across = dvec3_cross(dvec3_load(desc->axes[0]), dvec3_load(desc->axes[1]));
    if (desc->shape == AFSM_LIGHT_SUN || desc->shape == AFSM_LIGHT_DIRECTIONS) {
        e.term = TERM_COSINE;
    } else if (is_flat_shape(desc->shape)) {
        e.term = TERM_FLAT;
        e.facing = fvec3_round(dvec3_normalize(across));
        e.area = (desc->shape == AFSM_LIGHT_RECT ? 4 : M_PI) * dvec3_length(across);
    } else if (desc->shape == AFSM_LIGHT_MESH) {
        e.term = TERM_SURFACE;
        e.area = afsm_mesh_area(desc->mesh);
    } else if (desc->shape == AFSM_LIGHT_GLOBE) {
        /* A globe's only sample lies at its centre, and stands for the disk of its outline. */
        e.term = desc->sample_count > 1 ? TERM_SURFACE : TERM_POINT;
        e.area = (desc->sample_count > 1 ? 4 : 1) * M_PI * desc->radius * desc->radius;
    }
    return e;
}

static void describe_samples(const afsm_light_desc *desc, const light_state *state,
                             light_pass *pass)
{
    const light_emission *e = &pass->emission;
    for (uint32_t j = 0; j < pass->pattern.count; j++) {
        uint32_t number = pass->number[j];
        uint32_t place = pass->place[j];
        pass->emitted.weight[place] =
            desc->weights ? (float)(desc->weights[number] / e->mean_weight) : 1;
        dvec3 color = fvec3_widen(((const fvec3 *)state->colors.data)[number]);
        set_column(pass->emitted.color[0], PASS_SAMPLES, place,
                   fvec3_round(dvec3_scale(color, 1 / e->color_scale)));
        if (e->term == TERM_SURFACE)
            set_column(pass->emitted.normal[0], PASS_SAMPLES, place,
                       desc->shape == AFSM_LIGHT_MESH ? ((const fvec3 *)state->normals.data)[number]
                                                      : pattern_sample(&pass->pattern, place));
    }
}

/* Transposes the caller's weights into blocks of WORD_SAMPLES samples, in the patterns' order.
 * Within a block, each column's weights are contiguous. */
static afsm_status store_columns(afsm_context *context, const afsm_light_desc *desc,
                                 light_state *state)
{
    size_t word_floats = (size_t)padded_columns(desc->column_count) * WORD_SAMPLES;
    size_t floats = divide_up(state->sample_count, WORD_SAMPLES) * word_floats;
    TRY(afsm_reserve(context, &state->columns.host, floats, sizeof(float)));
    float *stored = memset(state->columns.host.data, 0, floats * sizeof(float));
    light_pass *passes = state->passes.data;
    for (const light_pass *pass = passes; pass < passes + state->pass_count; pass++) {
        for (uint32_t j = 0; j < pass->pattern.count; j++) {
            size_t place = (size_t)pass->first + pass->place[j];
            const double *row = desc->columns + (size_t)pass->number[j] * desc->column_count;
            for (size_t k = 0; k < desc->column_count; k++)
                stored[place / WORD_SAMPLES * word_floats + k * WORD_SAMPLES +
                       place % WORD_SAMPLES] = (float)row[k];
        }
    }
    const void *on_device = NULL;
    TRY(afsm_mirror(context, &state->columns, floats * sizeof(float), &on_device));
    for (light_pass *pass = passes; pass < passes + state->pass_count; pass++)
        pass->emission.columns =
            (const float *)on_device + pass->first / WORD_SAMPLES * word_floats;
    return AFSM_OK;
}

afsm_status afsm_describe_emission(afsm_context *context, const afsm_light_desc *desc,
                                   light_state *state)
{
    light_emission e = emission_of(desc);
    double weights = desc->weights ? 0 : 1;
    e.color_scale = DBL_MIN;
    for (uint32_t j = 0; j < state->sample_count; j++) {
        weights += desc->weights ? desc->weights[j] : 0;
        e.color_scale =
            max_d(e.color_scale, fvec3_max_norm(((const fvec3 *)state->colors.data)[j]));
    }
    e.mean_weight = max_d(weights / state->sample_count, DBL_MIN);
    light_pass *passes = state->passes.data;
    for (light_pass *pass = passes; pass < passes + state->pass_count; pass++) {
        pass->emission = e;
        describe_samples(desc, state, pass);
    }
    state->column_count = desc->column_count;
    return desc->column_count ? store_columns(context, desc, state) : AFSM_OK;
}
