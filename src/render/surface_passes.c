/* What a deferred picture leaves out: surfaces that shine, and surfaces that are seen through.
 *
 * Translucent pieces are not in the G-buffer. Once the rest is lit, each multiplies the pixels that
 * it covers by its transmittance, in any order. The nearest of them has a G-buffer of its own, is
 * lit like any surface, and is added by the share of the light that it does not pass. */
#include "render/state.h"

static void draw_over_frame(renderer *r, piece_choice chosen, GLenum source, GLenum destination)
{
    gbuffer_begin(&r->canvas->targets, EMITTER_PASS);
    glScissor(0, r->band_start, r->settings.width, r->band_end - r->band_start);
    glEnable(GL_SCISSOR_TEST);
    glEnable(GL_BLEND);
    glBlendFuncSeparate(source, destination, GL_ZERO, GL_ONE);
    glDepthMask(GL_FALSE);
    camera_frame frame = view_frame(r);
    draw_pieces(r, &r->world->view, &frame, FORWARD_PROGRAM, chosen);
    glDepthMask(GL_TRUE);
    glDisable(GL_BLEND);
    glDisable(GL_SCISSOR_TEST);
}

void add_glow(renderer *r)
{
    if (r->world->has_emission && shows_surroundings(r))
        draw_over_frame(r, SHINING_PIECES, GL_ONE, GL_ONE);
}

bool rasterize_front(renderer *r, problem *why)
{
    if (!r->has_tints || !shows_shading(r))
        return true;
    gbuffer *front = &r->front.targets;
    if (!gbuffer_resize(front, r->settings.width, r->settings.height, r->has_finishes, why))
        return false;
    glCopyImageSubData(r->canvas->targets.textures[DEPTH_TARGET], GL_TEXTURE_2D, 0, 0, 0, 0,
                       front->textures[DEPTH_TARGET], GL_TEXTURE_2D, 0, 0, 0, 0, front->width,
                       front->height, 1);
    gbuffer_begin(front, GEOMETRY_PASS);
    glClearBufferuiv(GL_COLOR, 0, (const GLuint[4]){0});
    camera_frame frame = view_frame(r);
    draw_pieces(r, &r->world->view, &frame, GEOMETRY_PROGRAM, TRANSLUCENT_PIECES);
    r->front = (canvas){.targets = *front};
    return true;
}

bool add_translucent(renderer *r, problem *why)
{
    if (!r->has_tints || !shows_shading(r))
        return true;
    draw_over_frame(r, TRANSLUCENT_PIECES, GL_ZERO, GL_SRC_COLOR);
    canvas *behind = r->canvas;
    r->canvas = &r->front;
    bool is_lit = light_surfaces(r, why);
    r->canvas = behind;
    use_program(r, FRONT_PROGRAM);
    glBindTextureUnit(0, gbuffer_texture(&r->front.targets, FRAME_TARGET));
    add_to_frame(r);
    /* Fog needs the view samples of what is behind. */
    return is_lit && (fog_reach(r) == 0 || make_view_samples(r, why));
}
