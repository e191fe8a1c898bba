/* A scene that is edited at random. After each edit its BVH is validated, and a query with some
 * range and some caster mask is compared with the brute force. */
#include "core/scene/scene.h"
#include "leaves.h"

#include <stdlib.h>

#define MESHES 3
#define MOST_INSTANCES 48

typedef struct placed_mesh {
    afsm_instance *handle;
    size_t mesh;
    transform to_world;
    uint32_t mask;
} placed_mesh;

typedef struct edited_scene {
    random_source random;
    afsm_context *context;
    afsm_scene *scene;
    masked *shapes[MESHES]; /* a threshold of 0 makes one solid */
    afsm_mesh *meshes[MESHES];
    placed_mesh placed[MOST_INSTANCES];
    size_t count;
} edited_scene;

static transform random_place(random_source *random)
{
    double size = random_between(random, 0.1, 0.5);
    return transform_compose(
        transform_scale_move((dvec3){size, size, -size}, random_vector(random, 1.5)),
        transform_rotation(random_direction(random), random_between(random, 0, 6)));
}

static void add_instance(edited_scene *s, size_t which)
{
    placed_mesh *p = &s->placed[s->count++];
    *p = (placed_mesh){NULL, which, random_place(&s->random), AFSM_ALL_CASTERS};
    CHECK_OK(s->context, afsm_instance_create(s->meshes[which], p->to_world.m, &p->handle));
}

static void toggle_cutout(edited_scene *s, size_t which)
{
    afsm_cutout_desc *desc = &s->shapes[which]->desc;
    desc->threshold = desc->threshold ? 0 : 128;
    CHECK_OK(s->context, afsm_mesh_set_cutout(s->meshes[which], desc->threshold ? desc : NULL));
}

static void start_scene(edited_scene *s)
{
    CHECK_OK(s->context, afsm_scene_create(s->context, &s->scene));
    for (size_t i = 0; i < MESHES; i++) {
        masked *m = s->shapes[i] = make_leaves(point_light((dvec3){0}), &s->random, i ? 3 * i : 70);
        afsm_mesh_desc desc = {sizeof desc,
                               {m->f.vertices, .format = AFSM_FORMAT_FLOAT64},
                               m->f.vertex_count,
                               .triangle_count = m->f.triangle_count};
        CHECK_OK(s->context, afsm_mesh_create(s->scene, &desc, &s->meshes[i]));
        m->desc.threshold = i == 1 ? 0 : 128;
        toggle_cutout(s, i);
    }
    for (size_t i = 0; i < 24; i++)
        add_instance(s, i < 4 ? 0 : 1 + i % 2);
}

static void edit(edited_scene *s)
{
    placed_mesh *p = &s->placed[random_below(&s->random, (uint32_t)s->count)];
    fixture *shape = &s->shapes[p->mesh]->f;
    uint32_t kind = random_below(&s->random, 8);
    if (kind < 2) {
        for (uint32_t left = kind ? 1 : 9; left > 0 && s->count < MOST_INSTANCES; left--)
            add_instance(s, p->mesh);
    } else if (kind == 2) {
        for (uint32_t left = 1 + random_below(&s->random, 12); left > 0 && s->count > 4; left--) {
            p = &s->placed[random_below(&s->random, (uint32_t)s->count)];
            afsm_instance_destroy(p->handle);
            *p = s->placed[--s->count];
        }
    } else if (kind < 5) {
        p->to_world = random_place(&s->random);
        CHECK_OK(s->context, afsm_instance_set_transform(p->handle, p->to_world.m));
    } else if (kind == 5) {
        p->mask = random_below(&s->random, 4) << 30;
        CHECK_OK(s->context, afsm_instance_set_mask(p->handle, p->mask));
    } else if (kind == 6) {
        for (size_t i = 0; i < shape->vertex_count; i++)
            shape->vertices[i] = dvec3_add(shape->vertices[i], random_vector(&s->random, 0.2));
        CHECK_OK(s->context, afsm_mesh_set_vertices(
                                 s->meshes[p->mesh],
                                 &(afsm_array){shape->vertices, .format = AFSM_FORMAT_FLOAT64}));
    } else {
        toggle_cutout(s, p->mesh);
    }
}

/* Clears the bits that one instance blocks. */
static void shadow_by(const edited_scene *s, const placed_mesh *p, const fixture *f,
                      const answer *a, bool *is_visible)
{
    masked placed = *s->shapes[p->mesh];
    placed.f.vertices = allocate(placed.f.vertex_count, sizeof(dvec3));
    for (size_t i = 0; i < placed.f.vertex_count; i++)
        placed.f.vertices[i] = dvec3_transform(p->to_world.m, s->shapes[p->mesh]->f.vertices[i]);
    double w = f->light.shape != AFSM_LIGHT_SUN;
    for (size_t i = 0; i < f->point_count * a->sample_count; i++) {
        dvec3 point = f->points[i / a->sample_count];
        dvec3 way = dvec3_add_scaled(a->samples[i % a->sample_count], point, -w);
        double range = f->max_distance > 0 ? f->max_distance / dvec3_length(way) : INFINITY;
        is_visible[i] =
            is_visible[i] && !is_blocked(&placed, point, way, min_d(w > 0 ? 1 : INFINITY, range));
    }
    free(placed.f.vertices);
}

/* Returns the blocked bits. */
static size_t check_query(edited_scene *s, afsm_light *light, fixture *f)
{
    f->caster_mask = random_below(&s->random, 4) << 30;
    f->max_distance = random_below(&s->random, 3) ? 0 : random_between(&s->random, 0.5, 3);
    answer a = ask_plainly(s->context, s->scene, light, f);
    size_t bits = f->point_count * a.sample_count;
    bool *is_visible = memset(allocate(bits, sizeof(bool)), 1, bits);
    for (const placed_mesh *p = s->placed; p < s->placed + s->count; p++)
        if (p->mask & (f->caster_mask ? f->caster_mask : AFSM_ALL_CASTERS))
            shadow_by(s, p, f, &a, is_visible);
    for (size_t i = 0; i < bits; i++)
        if (sees(&a, i / a.sample_count, i % a.sample_count) != is_visible[i])
            ck_abort_msg("bit %zu is wrong", i);
    bits -= visible_bits(&a, f->point_count);
    free(is_visible);
    answer_free(&a);
    return bits;
}

LOOP_TEST(every_edit_leaves_a_valid_bvh_and_the_right_bits, 8)
{
    const afsm_light_desc lights[] = {
        sphere_light((dvec3){1, 6, 0}, 0.8, 36), sphere_light((dvec3){0, 1, 0}, 0.4, 20),
        sun_light((dvec3){0.2, 1, 0.1}, 160, 40), point_light((dvec3){0, 4, 0.3})};
    edited_scene s = {
        {(uint64_t)_i + 300},
        .context = open_device(device_count() - 1 - (size_t)_i / 4 * (device_count() > 2 ? 2 : 0))};
    fixture f = fixture_make(lights[_i % 4]);
    for (int i = 0; i < 24; i++)
        add_point(&f, dvec3_add(random_vector(&s.random, 1), (dvec3){0, -1, 0}));
    afsm_light *light = NULL;
    CHECK_OK(s.context, afsm_light_create(s.context, &f.light, &light));
    start_scene(&s);
    size_t blocked = 0;
    size_t mixed = 0;
    for (int step = 0; step < 16; step++) {
        CHECK_OK(s.context, afsm_scene_commit(s.scene));
        validate_bvh(s.scene);
        mixed += s.scene->shared.live > 0;
        blocked += check_query(&s, light, &f);
        edit(&s);
    }
    ck_assert(blocked > 0 && mixed > 0);
    for (size_t i = 0; i < MESHES; i++)
        free_leaves(s.shapes[i]);
    fixture_free(&f);
    afsm_context_destroy(s.context);
}

/* The merged BVH's casters show whether it was built again. */
TEST(a_small_mesh_that_moves_leaves_the_rest_alone)
{
    afsm_context *context = make_context();
    context->shares_every_mesh = false;
    fixture large = fixture_make(point_light((dvec3){0, 9, 0}));
    fixture small = large;
    add_mesh(&large, shape_knot(2, 3, 0.2, 60, 6), transform_identity());
    add_mesh(&small, shape_square(), transform_identity());
    add_point(&small, (dvec3){5, 0, 0});
    afsm_scene *scene = make_scene(context, &large, NULL);
    afsm_mesh_desc desc = {sizeof desc,
                           {small.vertices, .format = AFSM_FORMAT_FLOAT64},
                           small.vertex_count,
                           {.data = small.triangles},
                           small.triangle_count};
    afsm_mesh *square = NULL;
    afsm_instance *moving = NULL;
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &small.light, &light));
    CHECK_OK(context, afsm_mesh_create(scene, &desc, &square));
    CHECK_OK(context, afsm_instance_create(square, NULL, &moving));
    CHECK_OK(context, afsm_scene_commit(scene));
    ck_assert_uint_eq(scene->shared.live, 0);
    for (int step = 0; step < 4; step++) {
        CHECK_OK(context, afsm_instance_set_transform(
                              moving, transform_move((dvec3){step % 2 ? 4 : -4, 1, 0}).m));
        ck_assert(scene->merged.is_current == (step > 0));
        answer a = ask_plainly(context, scene, light, &small);
        ck_assert(a.fractions[0] == (step % 2 ? 0 : 1) && scene->shared.live == 1);
        answer_free(&a);
    }
    fixture_free(&large);
    fixture_free(&small);
    afsm_context_destroy(context);
}
