/* Instances, moving vertices, and the layouts of the caller's arrays. */
#include "fixture.h"

#include <pthread.h>
#include <stdlib.h>

static fixture points_under_light(random_source *random, int count)
{
    fixture f = fixture_make(sphere_light(dvec3_make(0.3, 5, 0), 0.8, 40));
    for (int i = 0; i < count; i++)
        add_point(&f, random_vector(random, 2));
    return f;
}

static void check_scene(afsm_context *context, afsm_scene *scene, const fixture *truth)
{
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &truth->light, &light));
    answer a = ask(context, scene, light, truth);
    check_answer(truth, &a);
    ck_assert_int_eq(visible_bits(&a, truth->point_count) < truth->point_count * a.sample_count,
                     truth->triangle_count > 0);
    answer_free(&a);
    afsm_light_destroy(light);
}

TEST(instances_come_move_and_go)
{
    random_source random = {1};
    fixture ball = fixture_make(point_light((dvec3){0}));
    add_mesh(&ball, shape_sphere(8), transform_identity());
    afsm_context *context = make_context();
    afsm_mesh *made = NULL;
    afsm_scene *scene = make_scene(context, &ball, &made);
    afsm_instance *instances[5] = {0};
    for (int step = 0; step < 6; step++) {
        fixture truth = points_under_light(&random, 150);
        for (int i = 0; i < 5; i++) {
            /* Sheared, often mirrored, and once flattened. */
            transform t = transform_from_columns(
                random_vector(&random, 0.7), random_vector(&random, 0.7),
                random_vector(&random, i ? 0.7 : 0), random_vector(&random, 1.5));
            if (step == 1)
                CHECK_OK(context, afsm_instance_create(made, t.m, &instances[i]));
            if (step == 3 && i == 2) {
                afsm_instance_destroy(instances[i]);
                instances[i] = NULL;
            }
            if (instances[i] && step < 5) {
                CHECK_OK(context, afsm_instance_set_transform(instances[i], t.m));
                add_mesh(&truth, shape_sphere(8), t);
            }
        }
        if (step == 5)
            afsm_mesh_destroy(made);
        check_scene(context, scene, &truth);
        fixture_free(&truth);
    }
    fixture_free(&ball);
    afsm_context_destroy(context);
}

/* Small steps refit the tree; a jumble makes it sort again. */
TEST(vertices_change_every_frame)
{
    random_source random = {2};
    fixture f = points_under_light(&random, 100);
    add_mesh(&f, shape_knot(2, 3, 0.2, 40, 5), transform_identity());
    afsm_context *context = make_context();
    afsm_mesh *made = NULL;
    afsm_scene *scene = make_scene(context, &f, &made);
    CHECK_OK(context, afsm_instance_create(made, NULL, NULL));
    for (int frame = 0; frame < 5; frame++) {
        for (size_t i = 0; i < f.vertex_count; i++)
            f.vertices[i] = dvec3_add(dvec3_add(f.vertices[i], dvec3_make(0.1, 0.3, 0)),
                                      random_vector(&random, frame == 3 ? 0.7 : 0.01));
        CHECK_OK(context,
                 afsm_mesh_set_vertices(
                     made, &(afsm_array){.data = f.vertices, .format = AFSM_FORMAT_FLOAT64}));
        check_scene(context, scene, &f);
    }
    fixture_free(&f);
    afsm_context_destroy(context);
}

LOOP_TEST(strided_arrays_leave_the_gaps_alone, 2)
{
    struct {
        float position[3], other[2];
    } vertices[] = {{{-1, 1, -1}, {NAN, NAN}}, {{1, 1, -1}, {NAN, NAN}}, {{0, 1, 1}, {NAN, NAN}}};
    const uint16_t indices[] = {2, 0, 1, 9999};
    struct {
        double point[3];
        float normal[3], fraction;
        uint8_t before, mask[2], after;
    } rows[3] = {{{0, 0, 0}, {0, 1, 0}, -1, 7, {9, 9}, 7},
                 {{9, 0, 0}, {0, 1, 0}, -1, 7, {9, 9}, 7},
                 {{9, 0, 0}, {0, -1, 0}, -1, 7, {9, 9}, 7}};
    afsm_context *context = make_context();
    afsm_scene *scene = NULL;
    afsm_mesh *made = NULL;
    afsm_light *light = NULL;
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices = (afsm_array){.data = vertices, .stride = sizeof *vertices};
    desc.vertex_count = 3;
    desc.indices = (afsm_array){
        .data = _i ? indices : NULL, .stride = sizeof indices, .format = AFSM_FORMAT_UINT16};
    desc.triangle_count = 1;
    afsm_light_desc shape = sphere_light(dvec3_make(0, 9, 0), 0.1, 10);
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = 3;
    query.points =
        (afsm_array){.data = rows->point, .stride = sizeof *rows, .format = AFSM_FORMAT_FLOAT64};
    query.normals = (afsm_array){.data = rows->normal, .stride = sizeof *rows};
    query.masks = (afsm_output){.data = rows->mask, .stride = sizeof *rows};
    query.fractions = (afsm_output){.data = &rows->fraction, .stride = sizeof *rows};
    CHECK_OK(context, afsm_scene_create(context, &scene));
    CHECK_OK(context, afsm_mesh_create(scene, &desc, &made));
    CHECK_OK(context, afsm_instance_create(made, NULL, NULL));
    CHECK_OK(context, afsm_light_create(context, &shape, &light));
    CHECK_OK(context, afsm_query(scene, light, &query));
    for (int i = 0; i < 3; i++) {
        ck_assert_float_eq(rows[i].fraction, i == 1);
        ck_assert_mem_eq(&rows[i].before, i == 1 ? "\7\xff\3\7" : "\7\0\0\7", 4);
        ck_assert_float_eq(rows[i].normal[1], i == 2 ? -1 : 1);
    }
    afsm_context_destroy(context);
}

typedef struct thread_job {
    const fixture *f;
    answer result;
} thread_job;

static void *ask_alone(void *argument)
{
    thread_job *job = argument;
    afsm_context *context = make_context();
    afsm_light *light = NULL;
    CHECK_OK(context, afsm_light_create(context, &job->f->light, &light));
    job->result = ask(context, make_scene(context, job->f, NULL), light, job->f);
    afsm_context_destroy(context);
    return NULL;
}

TEST(separate_contexts_work_at_once)
{
    random_source random = {3};
    fixture f = points_under_light(&random, 1500);
    add_mesh(&f, shape_knot(2, 3, 0.2, 16, 3), transform_identity());
    thread_job jobs[4];
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        jobs[i].f = &f;
        ck_assert_int_eq(pthread_create(&threads[i], NULL, ask_alone, &jobs[i]), 0);
    }
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        pthread_join(threads[i], NULL);
        check_answer(&f, &jobs[i].result);
        answer_free(&jobs[i].result);
    }
    fixture_free(&f);
}
