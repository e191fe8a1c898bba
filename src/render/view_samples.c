/* The G-buffer's view samples, on their way to the library and back. */
#include "render/state.h"

void rasterize_scene(renderer *r)
{
    camera_frame frame = view_frame(r);
    gbuffer_begin(&r->canvas->targets, GEOMETRY_PASS);
    glClearBufferuiv(GL_COLOR, 0, (const GLuint[4]){0});
    draw_geometry(r, &r->world->view, &frame);
    r->canvas->has_surfaces = false;
    r->canvas->lattice_step = 0;
}

static void make_lattice(renderer *r)
{
    use_program(r, LATTICE_PROGRAM);
    draw_asked(r, LATTICE_PASS);
    use_program(r, LOOKUP_PROGRAM);
    draw_band(r, LOOKUP_PASS);
}

/* Copying them takes a few percent of a preview's time. */
static bool needs_shading_normals(const renderer *r)
{
    bool is_needed = !r->settings.is_preview || r->settings.shown == SHOW_SHADING;
    for (size_t i = 0; i < r->world->light_count && !is_needed; i++)
        is_needed = r->world->lights[i].is_sky || sums_samples(r, &r->world->lights[i]);
    return is_needed;
}

bool make_view_samples(renderer *r, problem *why)
{
    canvas *c = r->canvas;
    int step = r->settings.shadow_step;
    if (!c->has_surfaces) {
        use_program(r, SAMPLES_PROGRAM);
        draw_band(r, SAMPLES_PASS);
        c->has_surfaces = r->band_start == 0;
    }
    int rows = r->band_end - r->band_start;
    r->asked = (sample_rows){(r->settings.width + step - 1) / step, r->band_start,
                             (rows + step - 1) / step};
    if (step > 1 && c->lattice_step != step) {
        make_lattice(r);
        c->lattice_step = step;
    }
    gbuffer_begin(&c->targets, step > 1 ? LATTICE_PASS : SAMPLES_PASS);
    interop_read_samples(&r->samples, r->asked.first, r->asked.width, r->asked.count,
                         needs_shading_normals(r));
    return gl_check("making the view samples", why);
}

afsm_query_desc view_sample_query(const renderer *r, size_t first, size_t step)
{
    const interop *e = &r->samples;
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = (asked_count(r) - first + step - 1) / step;
    afsm_array *const arrays[] = {[POSITION_ARRAY] = &query.points,
                                  [NORMAL_ARRAY] = &query.normals,
                                  [SHADING_ARRAY] = &query.shading_normals};
    for (size_t i = 0; i <= SHADING_ARRAY; i++)
        *arrays[i] =
            (afsm_array){e->arrays[i] + 4 * first, 4 * step * sizeof(float), .memory = e->memory};
    return query;
}

bool begin_query(renderer *r, problem *why)
{
    if (!interop_open(&r->samples, why))
        return false;
    stop_opengl_clock(r);
    return true;
}

bool end_query(renderer *r, afsm_status status, problem *why)
{
    start_opengl_clock(r);
    return interop_close(&r->samples, why) && succeeded(status, r->context, why);
}

void bind_results(renderer *r, int channels)
{
    static const GLenum formats[] = {GL_RED, GL_RG, GL_RGB};
    GLuint texture =
        gbuffer_texture(&r->canvas->targets, channels == 1 ? FRACTION_TARGET : COLOR_TARGET);
    interop_write_results(&r->samples, texture, formats[channels - 1], r->asked.first,
                          r->asked.width, r->asked.count);
    glBindTextureUnit(0, texture);
}

picked_surface renderer_pick(renderer *r, double x, double y)
{
    if (!r->canvas)
        return (picked_surface){0};
    int column = (int)min_d(max_d(x, 0) * r->settings.width, r->settings.width - 1);
    int row = (int)min_d(max_d(1 - y, 0) * r->settings.height, r->settings.height - 1);
    /* The frame at hand may not have got to this row yet. */
    if (!r->canvas->has_surfaces) {
        use_program(r, SAMPLES_PROGRAM);
        draw_rows(r, SAMPLES_PASS, row, row + 1);
    }
    const GLuint *textures = r->canvas->targets.textures;
    GLuint identity[2] = {0};
    fvec3 vectors[2] = {{0}};
    glGetTextureSubImage(textures[IDENTITY_TARGET], 0, column, row, 0, 1, 1, 1, GL_RG_INTEGER,
                         GL_UNSIGNED_INT, sizeof identity, identity);
    for (int i = 0; i < 2; i++)
        glGetTextureSubImage(textures[POSITION_TARGET + i], 0, column, row, 0, 1, 1, 1, GL_RGB,
                             GL_FLOAT, sizeof *vectors, &vectors[i]);
    return (picked_surface){identity[0] != 0, dvec3_add(fvec3_widen(vectors[0]), r->origin),
                            fvec3_widen(vectors[1]), identity[0] - 1U,
                            identity[0] - 1U == r->drawn->gpu.piece_count};
}
