/* View queries on depth buffers that OpenGL has drawn, against the fractions of exact points. */
#include "library/drawn_view.h"
#include "render/gl.h"
#include "render/headless.h"

#include <stdlib.h>

/* A floor that reaches the far plane and is seen from just above it, with thin sheets and boxes on
 * it at every distance, and a smooth ball. */
static fixture make_plain(void)
{
    fixture f = fixture_make(point_light((dvec3){0}));
    f.has_float_vertices = true;
    const transform tilt = transform_rotation((dvec3){0.3, 1, 0.02}, 0.02);
    add_mesh(&f, shape_square(),
             transform_compose(tilt, transform_scale_move((dvec3){900, 1, 900}, (dvec3){0})));
    for (int i = 0; i < 7; i++) {
        double size = 0.25 * pow(2.2, i);
        dvec3 place = {(i % 2 ? 1.5 : -1.2) * size, 0, -6 * size};
        add_mesh(&f, shape_box(),
                 transform_compose(
                     tilt, transform_scale_move((dvec3){0.4 * size, 0.6 * size, 0.001}, place)));
        place = (dvec3){-0.8 * place.x, 0.002, 1.3 * place.z};
        add_mesh(
            &f, shape_square(),
            transform_compose(tilt, transform_scale_move((dvec3){0.5 * size, 1, size}, place)));
    }
    add_mesh(&f, shape_sphere(12),
             transform_scale_move((dvec3){0.3, 0.3, 0.3}, (dvec3){0.1, 0.3, -2.5}));
    return f;
}

static GLuint make_program(void)
{
    const char *source = "#version 450\n"
                         "layout(location = 0) in vec3 position;\n"
                         "layout(location = 0) uniform mat4 view;\n"
                         "layout(location = 1) uniform mat4 projection;\n"
                         "void main() { gl_Position = projection * view * vec4(position, 1); }";
    GLuint shader = glCreateShader(GL_VERTEX_SHADER);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    GLuint program = glCreateProgram();
    glAttachShader(program, shader);
    glLinkProgram(program);
    return program;
}

/* Draws as an application would: in floats. The view's matrices are rounded to those too. */
static void rasterize(const fixture *f, afsm_view_desc *desc, GLenum format, GLenum type)
{
    headless_gl gl = {0};
    problem why = {0};
    ck_assert_msg(headless_open(&gl, NULL, &why), "%s", why.text);
    GLuint names[2];
    glCreateFramebuffers(1, &names[0]);
    glNamedFramebufferTexture(names[0], GL_DEPTH_ATTACHMENT,
                              gl_texture(format, (int)desc->width, (int)desc->height), 0);
    glBindFramebuffer(GL_FRAMEBUFFER, names[0]);
    glViewport(0, 0, (int)desc->width, (int)desc->height);
    glClipControl(desc->flags & AFSM_VIEW_TOP_DOWN ? GL_UPPER_LEFT : GL_LOWER_LEFT,
                  desc->flags & AFSM_VIEW_ZERO_TO_ONE ? GL_ZERO_TO_ONE : GL_NEGATIVE_ONE_TO_ONE);
    glEnable(GL_DEPTH_TEST);
    glDepthFunc(desc->flags & AFSM_VIEW_REVERSED ? GL_GREATER : GL_LESS);
    glClearDepth(!(desc->flags & AFSM_VIEW_REVERSED));
    glClear(GL_DEPTH_BUFFER_BIT);
    glUseProgram(make_program());
    for (int i = 0; i < 2; i++) {
        double *matrix = i ? desc->projection : desc->view;
        float rounded[16];
        for (int k = 0; k < 16; k++)
            rounded[k] = (float)matrix[k];
        glUniformMatrix4fv(i, 1, GL_TRUE, rounded);
        for (int k = 0; k < 16; k++)
            matrix[k] = rounded[k];
    }
    glCreateVertexArrays(1, &names[1]);
    glBindVertexArray(names[1]);
    glBindBuffer(GL_ARRAY_BUFFER, gl_buffer(f->vertices, f->vertex_count * sizeof(dvec3)));
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER,
                 gl_buffer(f->triangles, f->triangle_count * sizeof *f->triangles));
    glVertexAttribPointer(0, 3, GL_DOUBLE, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
    glDrawElements(GL_TRIANGLES, 3 * (int)f->triangle_count, GL_UNSIGNED_INT, NULL);
    glReadPixels(0, 0, (int)desc->width, (int)desc->height, GL_DEPTH_COMPONENT, type,
                 (void *)desc->depth.data);
    ck_assert_msg(gl_check("drawing the depths", &why), "%s", why.text);
    headless_close(&gl);
}

LOOP_TEST(real_depth_buffers_need_no_bias, 6)
{
    static const struct {
        GLenum format, type;
        afsm_pixel_format ours;
        uint32_t flags;
    } buffers[] = {
        {GL_DEPTH_COMPONENT24, GL_UNSIGNED_INT, AFSM_PIXEL_UNORM24_HIGH, 0},
        {GL_DEPTH_COMPONENT16, GL_UNSIGNED_SHORT, AFSM_PIXEL_UNORM16, 0},
        {GL_DEPTH_COMPONENT32F, GL_FLOAT, AFSM_PIXEL_FLOAT32, 0},
        {GL_DEPTH_COMPONENT32F, GL_FLOAT, AFSM_PIXEL_FLOAT32,
         AFSM_VIEW_ZERO_TO_ONE | AFSM_VIEW_REVERSED},
        {GL_DEPTH_COMPONENT24, GL_UNSIGNED_INT, AFSM_PIXEL_UNORM24_HIGH,
         AFSM_VIEW_ZERO_TO_ONE | AFSM_VIEW_TOP_DOWN},
        {GL_DEPTH_COMPONENT24, GL_UNSIGNED_INT, AFSM_PIXEL_UNORM24_HIGH, AFSM_VIEW_REVERSED}};
    enum {
        LIGHTS = 3
    };
    const lens l = {{0.03, 0.4, 0.5}, {0, 0.1, -4}, 320, 180, buffers[_i].flags, 0.1, 1000, false};
    fixture f = make_plain();
    free(cast_pixels(&f, &l));
    afsm_view_desc desc = view_through(&l);
    desc.depth = (afsm_image){allocate(f.point_count, sizeof(float)), .format = buffers[_i].ours};
    rasterize(&f, &desc, buffers[_i].format, buffers[_i].type);

    /* A low sun's hard shadows, the real sun, and a lamp just above the floor. */
    const afsm_light_desc shapes[LIGHTS] = {sun_light((dvec3){1, 0.06, 0.4}, 0, 1),
                                            sun_light((dvec3){-1, 0.7, 0.3}, 0.53, 64),
                                            sphere_light((dvec3){1, 0.3, -1}, 0.1, 64)};
    afsm_context *context = open_device(0);
    afsm_scene *scene = make_scene(context, &f, NULL);
    afsm_light *lights[LIGHTS];
    for (int i = 0; i < LIGHTS; i++)
        CHECK_OK(context, afsm_light_create(context, &shapes[i], &lights[i]));
    float *seen = allocate(f.point_count * LIGHTS, sizeof *seen);
    desc.lights = lights;
    desc.light_count = LIGHTS;
    desc.fractions.data = seen;
    CHECK_OK(context, afsm_query_view(scene, &desc));
    for (size_t i = 0; i < LIGHTS; i++) {
        answer exact = ask(context, scene, lights[i], &f);
        size_t wrong = 0;
        size_t lit = 0;
        for (size_t p = 0; p < f.point_count; p++) {
            wrong += fabsf(seen[i * f.point_count + p] - exact.fractions[p]) > 0.05F;
            lit += exact.fractions[p] > 0;
        }
        ck_assert_uint_gt(lit, f.point_count / 5);
        ck_assert_msg((double)wrong < 0.0005 * (double)f.point_count,
                      "light %zu: %zu pixels are wrong", i, wrong);
        answer_free(&exact);
    }
    afsm_context_destroy(context);
    free(seen);
    free((void *)desc.depth.data);
    fixture_free(&f);
}
