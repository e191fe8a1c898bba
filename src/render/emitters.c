/* Draws the lights themselves. They cast no shadows, and only their shining side shows. */
#include "render/state.h"

#include <stdlib.h>

#define SEGMENTS 40
/* A light with no size, or with hardly any, is drawn with this radius. */
#define LEAST_PIXELS 2.5
#define MOST_DOTS 1024U

/* As shaders/emitter.vert reads it. */
typedef struct emitter_vertex {
    fvec3 position; /* from the eye */
    fvec3 color;
    fvec3 own; /* in the light's axes */
} emitter_vertex;

typedef struct emitter {
    emitter_vertex *vertices;
    size_t count;
    transform to_eye;
    fvec3 color;
    double area; /* as a surface that faces the light sees it */
} emitter;

static void add_vertex(emitter *e, dvec3 own)
{
    *APPEND(e->vertices, e->count) = (emitter_vertex){
        fvec3_round(dvec3_transform(e->to_eye.m, own)), e->color, fvec3_round(own)};
}

/* A point of a shape of radius 1, for (s, t) in the unit square. Anticlockwise is outwards. */
typedef dvec3 shape_function(double s, double t, double detail);

static dvec3 on_square(double s, double t, double detail)
{
    return dvec3_make(2 * s - 1, 2 * t - 1, detail);
}

static dvec3 on_disk(double s, double t, double detail)
{
    return dvec3_make(s * cos(2 * M_PI * t), s * sin(2 * M_PI * t), detail);
}

/* Up to `detail` radians from its pole. */
static dvec3 on_sphere(double s, double t, double detail)
{
    return on_disk(sin(s * detail), t, cos(s * detail));
}

static void add_grid(emitter *e, shape_function *shape, double detail, int rings, int segments)
{
    static const int corners[6][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 0}, {1, 1}, {0, 1}};
    for (int i = 0; i < 6 * rings * segments; i++) {
        int ring = i / 6 / segments + corners[i % 6][0];
        int segment = i / 6 % segments + corners[i % 6][1];
        add_vertex(e, shape((double)ring / rings, (double)segment / segments, detail));
    }
}

static double least_radius(const renderer *r, dvec3 from_eye)
{
    camera_frame frame = view_frame(r);
    double depth = frame.spread > 0 ? frame.spread : dvec3_length(from_eye);
    return 2 * LEAST_PIXELS * depth * dvec3_length(frame.up) / r->settings.height;
}

static void add_ball(emitter *e, dvec3 from_eye, double radius, int segments)
{
    e->to_eye = transform_scale_move(dvec3_make(radius, radius, radius), from_eye);
    e->area += M_PI * radius * radius;
    add_grid(e, on_sphere, M_PI, segments / 2, segments);
}

/* A cap of a sphere around the eye, seen from within and so mirrored. */
static void add_sun(emitter *e, const renderer *r, const afsm_light_desc *shape)
{
    double angle = max_d(0.5 * shape->angular_diameter * RADIANS_PER_DEGREE,
                         least_radius(r, dvec3_make(1, 0, 0)));
    double distance = 1e3 * (r->size + dvec3_length(dvec3_sub(r->world->view.eye, r->middle)));
    dvec3 pole = dvec3_normalize(dvec3_load(shape->direction));
    dvec3 across = dvec3_scale(dvec3_perpendicular(pole), distance);
    e->to_eye = transform_from_columns(across, dvec3_cross(across, pole),
                                       dvec3_scale(pole, distance), (dvec3){0});
    e->area = M_PI * sin(angle) * sin(angle);
    add_grid(e, on_sphere, angle, SEGMENTS / 4, SEGMENTS);
}

static void add_shape(emitter *e, const afsm_light_desc *shape, dvec3 centre)
{
    dvec3 axes[3];
    for (int i = 0; i < 3; i++)
        axes[i] = dvec3_load(shape->axes[i]);
    dvec3 normal = dvec3_cross(axes[0], axes[1]);
    bool is_flat = scene_light_axis_count(shape->shape) == 2;
    bool is_square = shape->shape == AFSM_LIGHT_RECT || shape->shape == AFSM_LIGHT_BOX;
    e->to_eye = transform_from_columns(axes[0], axes[1], is_flat ? normal : axes[2], centre);
    for (int i = 0; i < (is_flat ? 1 : 3); i++)
        e->area += (is_square ? 4 : M_PI) / (is_flat ? 1 : 3) *
                   dvec3_length(dvec3_cross(axes[i], axes[(i + 1) % 3]));
    if (shape->shape == AFSM_LIGHT_ELLIPSOID)
        add_grid(e, on_sphere, M_PI, SEGMENTS / 2, SEGMENTS);
    else if (is_flat)
        add_grid(e, is_square ? on_square : on_disk, 0, 1, is_square ? 1 : SEGMENTS);
    static const double corners[6][2] = {{-1, -1}, {1, -1}, {1, 1}, {-1, -1}, {1, 1}, {-1, 1}};
    for (int i = 0; i < 36 && shape->shape == AFSM_LIGHT_BOX; i++) {
        double side = i / 6 % 2 ? -1 : 1;
        double p[3];
        p[i / 12] = side;
        p[(i / 12 + 1) % 3] = side * corners[i % 6][0];
        p[(i / 12 + 2) % 3] = corners[i % 6][1];
        add_vertex(e, dvec3_load(p));
    }
    glFrontFace(!is_flat && dvec3_dot(normal, axes[2]) < 0 ? GL_CW : GL_CCW);
}

/* It shines from both sides. Seen from anywhere, a closed one shows a quarter of its area. */
static void add_mesh(emitter *e, const scene_light *source, dvec3 centre)
{
    const dvec3 *corners = source->samples.data;
    e->to_eye = transform_move(centre);
    e->area = scene_light_mesh_area(source) / 4;
    for (size_t i = 0; i < source->samples.rows; i += 3) {
        const dvec3 *c = corners + i;
        e->color = source->shape.colors.data ? ((const fvec3 *)source->colors)[i] : e->color;
        for (int k = 0; k < 3; k++)
            add_vertex(e, c[k]);
    }
    glDisable(GL_CULL_FACE);
}

static emitter emitter_of(const renderer *r, size_t index)
{
    const light_slot *slot = &r->lights[index];
    const afsm_light_desc *shape = &slot->shape;
    dvec3 eye = dvec3_sub(r->world->view.eye, r->origin);
    dvec3 centre = dvec3_sub(dvec3_load(shape->position), eye);
    emitter e = {.color = {1, 1, 1}};
    if (shape->shape == AFSM_LIGHT_POINT || shape_has_radius(shape->shape))
        add_ball(&e, centre, max_d(shape->radius, least_radius(r, centre)), SEGMENTS);
    else if (shape->shape == AFSM_LIGHT_SUN && !r->world->view.is_orthographic)
        add_sun(&e, r, shape);
    else if (shape->shape == AFSM_LIGHT_MESH)
        add_mesh(&e, &r->world->lights[index], centre);
    else if (scene_light_axis_count(shape->shape))
        add_shape(&e, shape, centre);
    uint32_t count = shape->shape == AFSM_LIGHT_SAMPLES ? shape->sample_count : 0;
    for (size_t j = 0; j < count; j += divide_up(count, MOST_DOTS)) {
        centre = dvec3_sub(dvec3_load(afsm_light_samples(slot->patterns[0]) + 3 * j), eye);
        add_ball(&e, centre, least_radius(r, centre), 6);
    }
    return e;
}

static GLuint upload_picture(const afsm_light_desc *shape)
{
    static const float white[3] = {1, 1, 1};
    bool has_picture = shape->colors_width > 0 && shape->shape != AFSM_LIGHT_SUN;
    int width = has_picture ? (int)shape->colors_width : 1;
    int height = has_picture ? (int)shape->colors_height : 1;
    GLuint texture = gl_texture(GL_RGB32F, width, height);
    glTextureSubImage2D(texture, 0, 0, 0, width, height, GL_RGB, GL_FLOAT,
                        has_picture ? shape->colors.data : white);
    return texture;
}

static void draw_emitter(renderer *r, size_t index, const emitter *e)
{
    const scene_light *source = &r->world->lights[index];
    camera_frame frame = view_frame(r);
    const gl_program *program = use_program(r, EMITTER_PROGRAM);
    set_depth_range(r, program, &r->world->view, &frame);
    gl_set_vector(program, U_light_color, source->color);
    /* A light's intensity has a white surface's 1 / pi in it. */
    gl_set_float(program, U_light_radiance, min_d(M_PI * source->intensity / e->area, 1e30));
    gl_set_integer(program, U_is_flat, scene_light_axis_count(source->shape.shape) == 2);
    GLuint picture = upload_picture(&r->lights[index].shape);
    GLuint buffer = gl_buffer(e->vertices, e->count * sizeof *e->vertices);
    GLuint vertex_array = 0;
    glCreateVertexArrays(1, &vertex_array);
    glVertexArrayVertexBuffer(vertex_array, 0, buffer, 0, sizeof *e->vertices);
    for (GLuint i = 0; i < 3; i++) {
        glVertexArrayAttribFormat(vertex_array, i, 3, GL_FLOAT, GL_FALSE,
                                  i * (GLuint)sizeof(fvec3));
        glVertexArrayAttribBinding(vertex_array, i, 0);
        glEnableVertexArrayAttrib(vertex_array, i);
    }
    glBindVertexArray(vertex_array);
    glBindTextureUnit(0, picture);
    glDrawArrays(GL_TRIANGLES, 0, (GLsizei)e->count);
    glDeleteVertexArrays(1, &vertex_array);
    glDeleteBuffers(1, &buffer);
    glDeleteTextures(1, &picture);
}

void draw_emitters(renderer *r)
{
    if (!r->world->look.shows_lights || !shows_surroundings(r))
        return;
    gbuffer_begin(&r->canvas->targets, EMITTER_PASS);
    glScissor(0, r->band_start, r->settings.width, r->band_end - r->band_start);
    glEnable(GL_SCISSOR_TEST);
    glEnable(GL_DEPTH_TEST);
    glDepthMask(GL_FALSE);
    for (size_t i = 0; i < r->world->light_count; i++) {
        if (r->world->lights[i].is_emissive || !shows_light(r, i))
            continue;
        glEnable(GL_CULL_FACE);
        emitter e = emitter_of(r, i);
        if (e.area > 0 && r->world->lights[i].intensity > 0)
            draw_emitter(r, i, &e);
        free(e.vertices);
        glFrontFace(GL_CCW);
    }
    glDisable(GL_CULL_FACE);
    glDepthMask(GL_TRUE);
    glDisable(GL_DEPTH_TEST);
    glDisable(GL_SCISSOR_TEST);
}
