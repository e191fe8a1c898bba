/* Bad input and failed allocations give an error that names the cause, and lose nothing. */
#include "fixture.h"

#include <stdlib.h>

/* A square over the origin, which shadows the first of two points. */
typedef struct setup {
    float vertices[4][3];
    uint32_t indices[6];
    float points[2][3];
    float fractions[2];
    afsm_mesh_desc mesh_desc;
    afsm_light_desc light_desc;
    afsm_query_desc query;
    afsm_context *context;
    afsm_scene *scene;
    afsm_mesh *mesh;
    afsm_instance *instance;
    afsm_light *light;
} setup;

static void describe(setup *s)
{
    *s = (setup){{{-1, 1, -1}, {1, 1, -1}, {1, 1, 1}, {-1, 1, 1}},
                 {0, 1, 2, 0, 2, 3},
                 {{0, 0, 0}, {9, 0, 0}},
                 {-1, -1},
                 afsm_mesh_desc_default(),
                 sphere_light(dvec3_make(0, 9, 0), 0.5, 32),
                 .query = afsm_query_desc_default()};
    s->mesh_desc.vertices.data = s->vertices;
    s->mesh_desc.vertex_count = 4;
    s->mesh_desc.indices.data = s->indices;
    s->mesh_desc.triangle_count = 2;
    s->query.point_count = 2;
    s->query.points.data = s->points;
    s->query.fractions.data = s->fractions;
}

static void set_up(setup *s)
{
    describe(s);
    s->context = make_context();
    CHECK_OK(s->context, afsm_scene_create(s->context, &s->scene));
    CHECK_OK(s->context, afsm_mesh_create(s->scene, &s->mesh_desc, &s->mesh));
    CHECK_OK(s->context, afsm_instance_create(s->mesh, NULL, &s->instance));
    CHECK_OK(s->context, afsm_light_create(s->context, &s->light_desc, &s->light));
}

static void check_still_works_and_destroy(setup *s)
{
    setup fresh;
    describe(&fresh);
    CHECK_OK(s->context, afsm_query(s->scene, s->light, &fresh.query));
    ck_assert_float_eq(fresh.fractions[0], 0);
    ck_assert_float_eq(fresh.fractions[1], 1);
    afsm_context_destroy(s->context);
}

static void expect(const setup *s, afsm_status status, afsm_status wanted, const char *words)
{
    const char *message = afsm_context_message(s->context);
    ck_assert_msg(status == wanted && strstr(message, words), "wanted '%s', got %s: %s", words,
                  afsm_status_name(status), message);
}

TEST(bad_meshes_are_refused)
{
    setup s;
    set_up(&s);
    afsm_mesh *made = s.mesh;
    s.indices[4] = 4;
    expect(&s, afsm_mesh_create(s.scene, &s.mesh_desc, &made), AFSM_ERROR_ARGUMENT,
           "triangle 1 uses vertex 4");
    ck_assert_ptr_null(made);
    s.indices[4] = 2;
    s.vertices[0][0] = 50;
    s.vertices[3][1] = NAN;
    expect(&s, afsm_mesh_create(s.scene, &s.mesh_desc, &made), AFSM_ERROR_ARGUMENT,
           "vertex 3 is not finite");
    expect(&s, afsm_mesh_set_vertices(s.mesh, &s.mesh_desc.vertices), AFSM_ERROR_ARGUMENT,
           "vertex 3 is not finite");
    s.vertices[3][1] = 1e31F;
    expect(&s, afsm_mesh_set_vertices(s.mesh, &s.mesh_desc.vertices), AFSM_ERROR_LIMIT,
           "past the limit");
    s.mesh_desc.vertices.stride = 8;
    expect(&s, afsm_mesh_create(s.scene, &s.mesh_desc, &made), AFSM_ERROR_ARGUMENT, "stride of 8");
    s.mesh_desc.vertices.stride = 13;
    expect(&s, afsm_mesh_create(s.scene, &s.mesh_desc, &made), AFSM_ERROR_ARGUMENT,
           "multiples of 4");
    s.mesh_desc.vertices = (afsm_array){0};
    expect(&s, afsm_mesh_create(s.scene, &s.mesh_desc, &made), AFSM_ERROR_ARGUMENT, "NULL");
    s.mesh_desc.triangle_count = SIZE_MAX;
    expect(&s, afsm_mesh_create(s.scene, &s.mesh_desc, &made), AFSM_ERROR_LIMIT, "limit");
    check_still_works_and_destroy(&s);
}

TEST(bad_transforms_are_refused)
{
    setup s;
    set_up(&s);
    transform t = transform_move(dvec3_make(100, NAN, 0));
    expect(&s, afsm_instance_set_transform(s.instance, t.m), AFSM_ERROR_ARGUMENT,
           "row 1, column 3");
    expect(&s, afsm_instance_create(s.mesh, t.m, NULL), AFSM_ERROR_ARGUMENT, "row 1, column 3");
    afsm_instance *huge = NULL;
    t = transform_scale_move(dvec3_make(1e30, 1, 1), dvec3_make(1e30, 0, 0));
    CHECK_OK(s.context, afsm_instance_create(s.mesh, t.m, &huge));
    expect(&s, afsm_query(s.scene, s.light, &s.query), AFSM_ERROR_LIMIT, "transform");
    afsm_instance_destroy(huge);
    check_still_works_and_destroy(&s);
}

TEST(bad_lights_are_refused)
{
    setup s;
    set_up(&s);
    const dvec3 samples[] = {{0, 1, 0}, {0, INFINITY, 0}};
    const struct {
        afsm_light_desc desc;
        afsm_status status;
        const char *words;
    } cases[] = {{sphere_light(dvec3_make(NAN, 0, 0), 1, 8), AFSM_ERROR_ARGUMENT, "position"},
                 {sphere_light((dvec3){0}, -1, 8), AFSM_ERROR_ARGUMENT, "radius"},
                 {sphere_light((dvec3){0}, 1, AFSM_MAX_SAMPLES + 1), AFSM_ERROR_LIMIT, "65536"},
                 {rect_light((dvec3){0}, dvec3_make(1, 0, 0), dvec3_make(0, NAN, 0), 8),
                  AFSM_ERROR_ARGUMENT, "half-axis"},
                 {sun_light((dvec3){0}, 1, 8), AFSM_ERROR_ARGUMENT, "direction is zero"},
                 {sun_light(samples[0], 180, 8), AFSM_ERROR_ARGUMENT, "angular diameter"},
                 {own_samples(samples, 2), AFSM_ERROR_ARGUMENT, "light sample 1"},
                 {{.struct_size = sizeof(afsm_light_desc), .shape = AFSM_LIGHT_MESH},
                  AFSM_ERROR_ARGUMENT,
                  "afsm_mesh_desc is NULL"},
                 {{.struct_size = sizeof(afsm_light_desc), .weights = &samples[0].x},
                  AFSM_ERROR_ARGUMENT,
                  "all zero"},
                 {{.struct_size = sizeof(afsm_light_desc), .colors.data = samples},
                  AFSM_ERROR_ARGUMENT,
                  "colors_width"},
                 {own_samples(samples, 0), AFSM_ERROR_ARGUMENT, "no samples"},
                 {{.struct_size = sizeof(afsm_light_desc), .shape = (afsm_light_shape)99},
                  AFSM_ERROR_ARGUMENT,
                  "shape 99"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        afsm_light *made = NULL;
        expect(&s, afsm_light_create(s.context, &cases[i].desc, &made), cases[i].status,
               cases[i].words);
        expect(&s, afsm_light_update(s.light, &cases[i].desc), cases[i].status, cases[i].words);
    }
    check_still_works_and_destroy(&s);
}

TEST(bad_queries_are_refused_before_anything_is_written)
{
    setup s;
    set_up(&s);
    float many[100][3] = {{0}};
    float fractions[100] = {-1};
    afsm_query_desc query = s.query;
    query.point_count = 100;
    query.points.data = many;
    query.fractions.data = fractions;
    many[37][2] = NAN;
    expect(&s, afsm_query(s.scene, s.light, &query), AFSM_ERROR_ARGUMENT, "point 37 is not finite");
    many[37][2] = 0;
    many[99][0] = -INFINITY;
    expect(&s, afsm_query(s.scene, s.light, &query), AFSM_ERROR_ARGUMENT, "point 99 is not finite");
    query = s.query;
    query.normals.data = many[98];
    expect(&s, afsm_query(s.scene, s.light, &query), AFSM_ERROR_ARGUMENT, "normal 1 is not finite");
    ck_assert(fractions[0] == -1 && s.fractions[0] == -1);
    query = s.query;
    query.masks = (afsm_output){.data = many, .stride = 3};
    expect(&s, afsm_query(s.scene, s.light, &query), AFSM_ERROR_ARGUMENT, "a row takes 4");
    query.masks.data = query.fractions.data = NULL;
    expect(&s, afsm_query(s.scene, s.light, &query), AFSM_ERROR_ARGUMENT, "neither");
    expect(&s, afsm_query(s.scene, NULL, &query), AFSM_ERROR_ARGUMENT, "light is NULL");
    expect(&s, afsm_query(s.scene, s.light, NULL), AFSM_ERROR_ARGUMENT, "NULL");
    setup other;
    set_up(&other);
    expect(&s, afsm_query(s.scene, other.light, &s.query), AFSM_ERROR_ARGUMENT,
           "different contexts");
    check_still_works_and_destroy(&other);
    check_still_works_and_destroy(&s);
}

TEST(descriptors_may_be_older_or_newer)
{
    setup s;
    set_up(&s);
    s.query.progress = (int (*)(void *, double))(void (*)(void))abort;
    s.query.struct_size = offsetof(afsm_query_desc, progress);
    CHECK_OK(s.context, afsm_query(s.scene, s.light, &s.query));
    s.query.struct_size = 0;
    expect(&s, afsm_query(s.scene, s.light, &s.query), AFSM_ERROR_ARGUMENT,
           "afsm_query_desc_default()");

    struct {
        afsm_light_desc desc;
        uint64_t later;
    } newer = {s.light_desc, 0};
    newer.desc.struct_size = sizeof newer;
    CHECK_OK(s.context, afsm_light_update(s.light, &newer.desc));
    newer.later = 1;
    expect(&s, afsm_light_update(s.light, &newer.desc), AFSM_ERROR_UNSUPPORTED, "newer");

    afsm_stats older = {.struct_size = offsetof(afsm_stats, receivers), .receivers = 77};
    CHECK_OK(s.context, afsm_context_stats(s.context, &older));
    ck_assert(older.points == 2 && older.receivers == 77 &&
              older.struct_size == offsetof(afsm_stats, receivers));
    check_still_works_and_destroy(&s);
}

static void keep_error(void *user, afsm_log_level level, const char *text)
{
    if (level == AFSM_LOG_ERROR)
        (void)snprintf(((afsm_message *)user)->text, sizeof(afsm_message), "%s", text);
}

TEST(contexts_explain_and_log)
{
    afsm_context *context = NULL;
    afsm_message why;
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CUDA;
    desc.device_index = 999;
    ck_assert_int_eq(afsm_context_create(&desc, &context, &why), AFSM_ERROR_DEVICE);
    ck_assert(!context && why.text[0]);
    desc = device_desc(0);
    desc.threads = AFSM_MAX_THREADS + 1;
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_ERROR_LIMIT);
    desc.threads = 3;
    desc.log = keep_error;
    desc.log_user = &why;
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_OK);
    afsm_device_info info = afsm_device_info_default();
    CHECK_OK(context, afsm_context_device(context, &info));
    ck_assert_uint_eq(info.threads, 3);
    ck_assert_int_eq(afsm_scene_create(context, NULL), AFSM_ERROR_ARGUMENT);
    ck_assert_str_eq(why.text, afsm_context_message(context));
    afsm_context_destroy(context);
    afsm_context_destroy(NULL);
}

typedef struct progress_log {
    double last, cancel_from;
    int calls;
} progress_log;

static int log_progress(void *user, double done)
{
    progress_log *log = user;
    ck_assert(done >= log->last && done <= 1);
    log->last = done;
    log->calls++;
    return done >= log->cancel_from;
}

TEST(progress_rises_to_one_and_can_cancel)
{
    setup s;
    set_up(&s);
    s.light_desc.sample_count = 2100;
    CHECK_OK(s.context, afsm_light_update(s.light, &s.light_desc));
    progress_log log = {.cancel_from = 2};
    s.query.progress = log_progress;
    s.query.progress_user = &log;
    CHECK_OK(s.context, afsm_query(s.scene, s.light, &s.query));
    ck_assert(log.last == 1 && log.calls >= 3);
    log = (progress_log){.cancel_from = 0.4};
    expect(&s, afsm_query(s.scene, s.light, &s.query), AFSM_ERROR_CANCELLED, "cancelled");
    ck_assert_double_lt(log.last, 0.6);
    check_still_works_and_destroy(&s);
}

#ifdef _WIN32
#define allocate_aligned(size) _aligned_malloc(size, 64)
#define free_aligned _aligned_free
#else
static void *allocate_aligned(size_t size)
{
    void *memory = NULL;
    return posix_memalign(&memory, 64, size) == 0 ? memory : NULL;
}
#define free_aligned free
#endif

typedef struct failing_heap {
    int calls, failing_call, live;
} failing_heap;

static void *allocate_or_fail(void *user, size_t size)
{
    failing_heap *heap = user;
    if (heap->calls++ == heap->failing_call)
        return NULL;
    heap->live++;
    return memset(or_exit(allocate_aligned(size)), 0xcd, size);
}

static void release_counted(void *user, void *memory)
{
    ((failing_heap *)user)->live--;
    free_aligned(memory);
}

/* Just one allocation fails, so a call that reports it must work when it is made again. */
#define RETRIED(call)                                                                   \
    do {                                                                                \
        afsm_status first_try = (call);                                                 \
        failures += first_try == AFSM_ERROR_MEMORY;                                     \
        ck_assert_int_eq(first_try == AFSM_ERROR_MEMORY ? (call) : first_try, AFSM_OK); \
    } while (0)

TEST(each_allocation_may_fail)
{
    for (failing_heap heap = {.calls = 1}; heap.failing_call < heap.calls; heap.failing_call++) {
        setup s;
        describe(&s);
        afsm_context_desc desc = device_desc(device_count() - 1);
        desc.allocate = allocate_or_fail;
        desc.release = release_counted;
        desc.allocator_user = &heap;
        heap.calls = 0;
        int failures = 0;
        RETRIED(afsm_context_create(&desc, &s.context, NULL));
        RETRIED(afsm_scene_create(s.context, &s.scene));
        RETRIED(afsm_mesh_create(s.scene, &s.mesh_desc, &s.mesh));
        RETRIED(afsm_instance_create(s.mesh, NULL, NULL));
        s.light_desc.sample_count = 1;
        RETRIED(afsm_light_create(s.context, &s.light_desc, &s.light));
        RETRIED(afsm_query(s.scene, s.light, &s.query));
        RETRIED(afsm_instance_create(s.mesh, NULL, NULL));
        RETRIED(afsm_scene_commit(s.scene));
        double total = 0;
        afsm_items *items = NULL;
        afsm_items_desc view = {sizeof view, 3, 2, 1, AFSM_PROJECTION_CUBE, .scene = s.scene};
        RETRIED(afsm_items_create(s.context, &items));
        RETRIED(afsm_items_build(items, &view));
        RETRIED(afsm_items_count_regions(items,
                                         &(afsm_input){.data = &(afsm_region){0, 0, 0, 3, 2}}, 1,
                                         &(afsm_output){.data = &total}));
        ck_assert_double_eq(total, 1);
        RETRIED(afsm_scene_cull(s.scene, &(afsm_cull_desc){sizeof(afsm_cull_desc), s.light, 4, 0},
                                NULL));
        afsm_patches_desc patches = {sizeof patches,
                                     {{0}, {1}, {0, 0, 1}, 1, 0},
                                     {{0, 2, 0}, {1}, {0, 0, 1}, 1, 0},
                                     .to_map.data = s.fractions};
        RETRIED(afsm_query_patches(s.scene, &patches));
        ck_assert_float_eq(s.fractions[0], 0);
        /* After a failed update the light is as it was. */
        s.light_desc.sample_count = 3;
        bool has_failed = afsm_light_update(s.light, &s.light_desc) == AFSM_ERROR_MEMORY;
        ck_assert_uint_eq(afsm_light_sample_count(s.light), has_failed ? 1 : 3);
        RETRIED(afsm_query(s.scene, s.light, &s.query));
        ck_assert_int_eq(failures + has_failed, heap.failing_call < heap.calls);
        check_still_works_and_destroy(&s);
        ck_assert_int_eq(heap.live, 0);
    }
}
