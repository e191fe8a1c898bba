#include "occlusion.h"
#include "render/gl.h"

#include <stdlib.h>

/* Depth falls with distance, where floats are finest. */
static const char vertex_shader[] =
    "#version 450\n"
    "layout(location = 0) in vec3 position;\n"
    "layout(location = 0) uniform mat3x4 to_view;\n"
    "layout(location = 1) uniform float near;\n"
    "out gl_PerVertex { invariant vec4 gl_Position; };\n"
    "void main() { vec3 p = vec4(position, 1) * to_view; gl_Position = vec4(p.xy, near, p.z); }\n";

typedef struct drawing {
    piece *pieces;
    size_t count;
    GLuint (*buffers)[2]; /* per mesh: vertices and indices */
    float (*to_view)[12];
    GLuint *queries;
} drawing;

static void upload(drawing *d, const world *w, double aspect)
{
    camera_frame frame = camera_frame_make(&w->view, w->up, aspect);
    const dvec3 axes[3] = {frame.right, frame.up, frame.forward};
    transform view = transform_identity();
    for (size_t i = 0; i < 3; i++)
        dvec3_store(view.m + 4 * i, dvec3_scale(axes[i], 1 / dvec3_dot(axes[i], axes[i])));
    view = transform_compose(view, transform_move(dvec3_scale(w->view.eye, -1)));
    for (size_t i = 0; i < d->count; i++) {
        const mesh *m = d->pieces[i].mesh;
        GLuint *buffers = d->buffers[d->pieces[i].mesh_number];
        if (!buffers[0]) {
            buffers[0] = gl_buffer(m->positions, m->vertex_count * sizeof *m->positions);
            buffers[1] = gl_buffer(m->triangles, m->triangle_count * sizeof *m->triangles);
        }
        transform whole = transform_compose(view, d->pieces[i].to_world);
        for (int k = 0; k < 12; k++)
            d->to_view[i][k] = (float)whole.m[k];
    }
}

static void draw(const drawing *d, bool is_queried)
{
    glDepthMask(!is_queried);
    for (size_t i = 0; i < d->count; i++) {
        if (i == 0 || d->pieces[i].mesh != d->pieces[i - 1].mesh) {
            const GLuint *buffers = d->buffers[d->pieces[i].mesh_number];
            glBindVertexBuffer(0, buffers[0], 0, sizeof(fvec3));
            glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, buffers[1]);
        }
        glUniformMatrix3x4fv(0, 1, GL_FALSE, d->to_view[i]);
        if (is_queried)
            glBeginQuery(GL_SAMPLES_PASSED, d->queries[i]);
        glDrawElements(GL_TRIANGLES, (GLsizei)(3 * d->pieces[i].mesh->triangle_count),
                       GL_UNSIGNED_INT, NULL);
        if (is_queried)
            glEndQuery(GL_SAMPLES_PASSED);
    }
    glDepthMask(GL_TRUE);
}

bool occlusion_count(const world *w, int width, int height, uint32_t repeats, uint32_t *pixels,
                     double *ms, problem *why)
{
    drawing d = {.buffers = allocate(world_mesh_count(w), sizeof *d.buffers)};
    d.pieces = world_pieces(w, &d.count);
    d.to_view = allocate(d.count, sizeof *d.to_view);
    d.queries = allocate(d.count, sizeof *d.queries);
    upload(&d, w, (double)width / height);
    const char *source = vertex_shader;
    GLuint program = glCreateShaderProgramv(GL_VERTEX_SHADER, 1, &source);
    GLuint depth = gl_texture(GL_DEPTH_COMPONENT32F, width, height);
    GLuint framebuffer = 0;
    GLuint vertex_array = 0;
    glGenQueries((GLsizei)d.count, d.queries);
    glCreateFramebuffers(1, &framebuffer);
    glNamedFramebufferTexture(framebuffer, GL_DEPTH_ATTACHMENT, depth, 0);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glCreateVertexArrays(1, &vertex_array);
    glBindVertexArray(vertex_array);
    glEnableVertexAttribArray(0);
    glVertexAttribFormat(0, 3, GL_FLOAT, GL_FALSE, 0);
    glUseProgram(program);
    glUniform1f(1, (float)(1e-4 * dvec3_length(dvec3_sub(w->view.target, w->view.eye))));
    glViewport(0, 0, width, height);
    glClipControl(GL_LOWER_LEFT, GL_ZERO_TO_ONE);
    glEnable(GL_DEPTH_TEST);
    glDepthFunc(GL_GEQUAL);
    glClearDepth(0);

    *ms = INFINITY;
    for (uint32_t run = 0; run < repeats; run++) {
        double start = seconds_now();
        glClear(GL_DEPTH_BUFFER_BIT);
        draw(&d, false);
        draw(&d, true);
        for (size_t i = 0; i < d.count; i++)
            glGetQueryObjectuiv(d.queries[i], GL_QUERY_RESULT, &pixels[i]);
        *ms = min_d(*ms, 1e3 * (seconds_now() - start));
    }
    glDeleteQueries((GLsizei)d.count, d.queries);
    glDeleteBuffers((GLsizei)(2 * world_mesh_count(w)), d.buffers[0]);
    glDeleteVertexArrays(1, &vertex_array);
    glDeleteFramebuffers(1, &framebuffer);
    glDeleteTextures(1, &depth);
    glDeleteProgram(program);
    void *arrays[] = {d.pieces, d.buffers, d.to_view, d.queries};
    for (size_t i = 0; i < sizeof arrays / sizeof(void *); i++)
        free(arrays[i]);
    return gl_check("counting with occlusion queries", why);
}
