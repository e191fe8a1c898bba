/* afsm_cuda.h, with every array on the device. This runs on the simulator, and on a real GPU. */
#include "embedding.h"
#include "core/context/context.h"

#include <stdlib.h>

void *copy_to_device(const void *data, size_t size)
{
    void *copy = NULL;
    ck_assert_int_eq(cudaMalloc(&copy, size), cudaSuccess);
    ck_assert_int_eq(cudaMemcpy(copy, data, size, cudaMemcpyHostToDevice), cudaSuccess);
    ck_assert_int_eq(cudaDeviceSynchronize(), cudaSuccess);
    return copy;
}

static afsm_array device_vectors(const dvec3 *vectors, size_t count)
{
    return (afsm_array){copy_to_device(vectors, count * sizeof *vectors), 0, AFSM_FORMAT_FLOAT64,
                        AFSM_MEMORY_DEVICE};
}

bool embed(embedded *e, int point_count)
{
    afsm_message why;
    uint32_t devices = afsm_device_count(AFSM_DEVICE_CUDA, &why);
    if (devices == 0) {
        note_skipped("a test on a real GPU", why.text);
        return false;
    }
    random_source random = {1};
    *e = (embedded){fixture_make(sphere_light(dvec3_make(0.5, 4, 0), 0.7, 72)),
                    .device = (int)devices - 1};
    add_mesh(&e->f, shape_knot(2, 3, 0.2, 20, 4), transform_identity());
    for (int i = 0; i < point_count; i++)
        add_point_with_normal(&e->f, random_vector(&random, 1.5), random_vector(&random, 1));
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CUDA;
    desc.device_index = (uint32_t)e->device;
    ck_assert_msg(afsm_context_create(&desc, &e->context, &why) == AFSM_OK, "%s", why.text);

    cudaSetDevice(e->device);
    cudaStreamCreateWithFlags(&e->stream, cudaStreamNonBlocking);
    e->mesh_desc = afsm_mesh_desc_default();
    e->mesh_desc.vertices = device_vectors(e->f.vertices, e->f.vertex_count);
    e->mesh_desc.vertex_count = e->f.vertex_count;
    e->mesh_desc.indices =
        (afsm_array){copy_to_device(e->f.triangles, e->f.triangle_count * sizeof *e->f.triangles),
                     .memory = AFSM_MEMORY_DEVICE};
    e->mesh_desc.triangle_count = e->f.triangle_count;
    e->query = afsm_query_desc_default();
    e->query.point_count = e->f.point_count;
    e->query.points = device_vectors(e->f.points, e->f.point_count);
    e->query.normals = device_vectors(e->f.normals, e->f.point_count);
    e->query.masks = (afsm_output){copy_to_device(e->f.points, e->f.point_count * MASK_BYTES),
                                   .memory = AFSM_MEMORY_DEVICE};
    e->query.fractions =
        (afsm_output){copy_to_device(e->f.points, e->f.point_count * sizeof(float)),
                      .memory = AFSM_MEMORY_DEVICE};
    /* From here on, the application's current device is not the context's, where there are two. */
    cudaSetDevice(0);
    CHECK_OK(e->context, afsm_cuda_set_stream(e->context, e->stream));
    CHECK_OK(e->context, afsm_scene_create(e->context, &e->scene));
    CHECK_OK(e->context, afsm_mesh_create(e->scene, &e->mesh_desc, &e->mesh));
    CHECK_OK(e->context, afsm_instance_create(e->mesh, NULL, &e->instance));
    CHECK_OK(e->context, afsm_light_create(e->context, &e->f.light, &e->light));
    return true;
}

afsm_status run_frame(embedded *e)
{
    afsm_status status = afsm_mesh_set_vertices(e->mesh, &e->mesh_desc.vertices);
    status = status ? status : afsm_instance_set_transform(e->instance, NULL);
    status = status ? status : afsm_light_update(e->light, &e->f.light);
    return status ? status : afsm_query(e->scene, e->light, &e->query);
}

void check_device_results(embedded *e)
{
    int current = -1;
    ck_assert(cudaGetDevice(&current) == cudaSuccess && current == 0);
    size_t count = e->f.point_count;
    answer a = {allocate(count, MASK_BYTES), allocate(count, sizeof(float)),
                (dvec3 *)afsm_light_samples(e->light), 72, .mask_bytes = MASK_BYTES};
    cudaSetDevice(e->device);
    cudaMemcpyAsync(a.masks, e->query.masks.data, count * MASK_BYTES, cudaMemcpyDeviceToHost,
                    e->stream);
    cudaMemcpyAsync(a.fractions, e->query.fractions.data, count * sizeof(float),
                    cudaMemcpyDeviceToHost, e->stream);
    ck_assert_int_eq(cudaStreamSynchronize(e->stream), cudaSuccess);
    cudaSetDevice(0);
    check_answer(&e->f, &a);
    free(a.masks);
    free(a.fractions);
}

void unembed(embedded *e)
{
    afsm_context_destroy(e->context);
    const void *arrays[] = {e->mesh_desc.vertices.data, e->mesh_desc.indices.data,
                            e->query.points.data,       e->query.normals.data,
                            e->query.masks.data,        e->query.fractions.data};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        cudaFree((void *)arrays[i]);
    fixture_free(&e->f);
}

static void overwrite(const embedded *e, const void *to, const void *from, size_t size)
{
    cudaSetDevice(e->device);
    ck_assert_int_eq(cudaMemcpyAsync((void *)to, from, size, cudaMemcpyHostToDevice, e->stream),
                     cudaSuccess);
    cudaSetDevice(0);
}

static void shear(embedded *e)
{
    for (size_t i = 0; i < e->f.vertex_count; i++)
        e->f.vertices[i].y += 0.2 * e->f.vertices[i].x;
    overwrite(e, e->mesh_desc.vertices.data, e->f.vertices, e->f.vertex_count * sizeof(dvec3));
}

TEST(device_arrays_are_read_and_written_in_stream_order)
{
    embedded e;
    if (!embed(&e, 300))
        return;
    for (int frame = 0; frame < 3; frame++) {
        shear(&e);
        CHECK_OK(e.context, afsm_mesh_set_vertices(e.mesh, &e.mesh_desc.vertices));
        if (frame == 1) {
            /* The new stream has to wait for what the old one still holds. */
            cudaSetDevice(e.device);
            cudaStreamCreateWithFlags(&e.stream, cudaStreamNonBlocking);
            cudaSetDevice(0);
            CHECK_OK(e.context, afsm_cuda_set_stream(e.context, e.stream));
        }
        CHECK_OK(e.context, afsm_query(e.scene, e.light, &e.query));
        check_device_results(&e);
    }
    unembed(&e);
}

/* Merged, and then shared: the mesh's own BVH is built and refitted on the device. */
LOOP_TEST(a_steady_frame_is_replayed_from_a_graph, 2)
{
    embedded e;
    if (!embed(&e, 100))
        return;
    e.context->shares_every_mesh = _i;
    CHECK_OK(e.context, run_frame(&e));
    cudaGraph_t graph = NULL;
    cudaGraphExec_t replay = NULL;
    ck_assert_int_eq(cudaStreamBeginCapture(e.stream, cudaStreamCaptureModeGlobal), cudaSuccess);
    e.f.light.position[0] += 0.5;
    CHECK_OK(e.context, run_frame(&e));
    afsm_light *other = NULL;
    ck_assert_int_eq(afsm_cuda_synchronize(e.context), AFSM_ERROR_UNSUPPORTED);
    ck_assert_int_eq(afsm_light_create(e.context, &e.f.light, &other), AFSM_ERROR_UNSUPPORTED);
    ck_assert_int_eq(cudaStreamEndCapture(e.stream, &graph), cudaSuccess);
    ck_assert_int_eq(cudaGraphInstantiate(&replay, graph, 0), cudaSuccess);
    for (int frame = 0; frame < 2; frame++) {
        shear(&e);
        cudaSetDevice(e.device);
        ck_assert_int_eq(cudaGraphLaunch(replay, e.stream), cudaSuccess);
        cudaSetDevice(0);
        check_device_results(&e);
    }
    afsm_stats stats = afsm_stats_default();
    CHECK_OK(e.context, afsm_context_stats(e.context, &stats));
    CHECK_OK(e.context, run_frame(&e));
    check_device_results(&e);
    cudaGraphExecDestroy(replay);
    cudaGraphDestroy(graph);
    unembed(&e);
}

TEST(points_on_the_device_are_dropped_outside_a_spot)
{
    embedded e;
    if (!embed(&e, 200))
        return;
    e.f.light.range = 4.5;
    e.f.light.cone_angle = 15;
    e.f.light.cone_direction[1] = -1;
    CHECK_OK(e.context, run_frame(&e));
    size_t inside = 0;
    for (size_t i = 0; i < e.f.point_count; i++) {
        dvec3 offset = dvec3_sub(e.f.points[i], dvec3_load(e.f.light.position));
        bool is_inside =
            dvec3_length(offset) < 4.5 && -offset.y > cos(M_PI / 12) * dvec3_length(offset);
        e.f.normals[i] = dvec3_scale(e.f.normals[i], is_inside);
        inside += is_inside;
    }
    ck_assert(inside > 10 && inside < 100);
    check_device_results(&e);
    unembed(&e);
}

TEST(things_may_be_destroyed_during_a_capture)
{
    embedded e;
    if (!embed(&e, 100))
        return;
    afsm_light *spare = NULL;
    afsm_light_desc other = sphere_light(dvec3_make(0, 4, 0), 1, 200);
    CHECK_OK(e.context, afsm_light_create(e.context, &other, &spare));
    CHECK_OK(e.context, run_frame(&e));
    cudaGraph_t graph = NULL;
    cudaGraphExec_t replay = NULL;
    ck_assert_int_eq(cudaStreamBeginCapture(e.stream, cudaStreamCaptureModeGlobal), cudaSuccess);
    afsm_light_destroy(spare);
    CHECK_OK(e.context, run_frame(&e));
    afsm_scene_destroy(e.scene);
    ck_assert_int_eq(cudaStreamEndCapture(e.stream, &graph), cudaSuccess);
    ck_assert_int_eq(cudaGraphInstantiate(&replay, graph, 0), cudaSuccess);
    shear(&e);
    cudaSetDevice(e.device);
    ck_assert_int_eq(cudaGraphLaunch(replay, e.stream), cudaSuccess);
    cudaSetDevice(0);
    check_device_results(&e);
    cudaGraphExecDestroy(replay);
    cudaGraphDestroy(graph);
    unembed(&e);
}

TEST(a_volume_query_on_host_arrays_is_refused_and_spares_the_capture)
{
    embedded e;
    if (!embed(&e, 10))
        return;
    afsm_volume *volume = NULL;
    afsm_volume_desc desc = afsm_volume_desc_default();
    desc.camera = (afsm_camera){{0, 0, 9}, {0, 0, -1}, {0.6, 0, 0}, {0, 0.5, 0}};
    desc.reach = 12;
    memcpy(desc.resolution, (const uint32_t[]){32, 32, 128}, sizeof desc.resolution);
    CHECK_OK(e.context, afsm_volume_create(e.context, &volume));
    CHECK_OK(e.context, afsm_volume_build(volume, e.scene, &desc));
    float visibility = 7;
    afsm_volume_query_desc query = {sizeof query, .point_count = 1, .points.data = (float[3]){0},
                                    .visibility.data = &visibility};
    CHECK_OK(e.context, afsm_volume_query(volume, &query));
    cudaGraph_t graph = NULL;
    ck_assert_int_eq(cudaStreamBeginCapture(e.stream, cudaStreamCaptureModeGlobal), cudaSuccess);
    ck_assert_int_eq(afsm_volume_query(volume, &query), AFSM_ERROR_UNSUPPORTED);
    ck_assert_int_eq(cudaStreamEndCapture(e.stream, &graph), cudaSuccess);
    cudaGraphDestroy(graph);
    unembed(&e);
}

TEST(the_applications_pending_error_is_left_to_it)
{
    embedded e;
    if (!embed(&e, 100))
        return;
    ck_assert_int_eq(cudaSetDevice(-1), cudaErrorInvalidDevice);
    CHECK_OK(e.context, run_frame(&e));
    CHECK_OK(e.context, afsm_cuda_synchronize(e.context));
    ck_assert_int_eq(cudaGetLastError(), cudaErrorInvalidDevice);
    check_device_results(&e);
    unembed(&e);
}

/* A closed mesh from the host must leave no host pointer for a kernel to read. A later move
 * must not reach back into a frame that is still queued. */
TEST(a_queued_frame_keeps_what_the_host_gave_it)
{
    embedded e;
    if (!embed(&e, 100))
        return;
    afsm_mesh_destroy(e.mesh);
    afsm_mesh_desc desc = e.mesh_desc;
    desc.vertices = (afsm_array){e.f.vertices, .format = AFSM_FORMAT_FLOAT64};
    desc.indices = (afsm_array){.data = e.f.triangles};
    CHECK_OK(e.context, afsm_mesh_create(e.scene, &desc, &e.mesh));
    CHECK_OK(e.context, afsm_instance_create(e.mesh, NULL, &e.instance));
    CHECK_OK(e.context, afsm_query(e.scene, e.light, &e.query));
    CHECK_OK(e.context,
             afsm_instance_set_transform(e.instance, transform_move((dvec3){9, 0, 0}).m));
    CHECK_OK(e.context, afsm_scene_commit(e.scene));
    check_device_results(&e);
    unembed(&e);
}

static void expect_fault(const embedded *e, const char *words)
{
    CHECK_OK(e->context, afsm_query(e->scene, e->light, &e->query));
    ck_assert_int_eq(afsm_cuda_synchronize(e->context), AFSM_ERROR_ARGUMENT);
    ck_assert_msg(strstr(afsm_context_message(e->context), words), "%s",
                  afsm_context_message(e->context));
    CHECK_OK(e->context, afsm_cuda_synchronize(e->context));
}

TEST(bad_values_on_the_device_are_reported_at_the_next_wait)
{
    embedded e;
    if (!embed(&e, 100))
        return;
    const dvec3 bad = {0, NAN, 0};
    overwrite(&e, (const dvec3 *)e.query.points.data + 41, &bad, sizeof bad);
    expect_fault(&e, "point 41");
    overwrite(&e, (const dvec3 *)e.query.points.data + 41, &e.f.points[41], sizeof bad);

    overwrite(&e, (const dvec3 *)e.mesh_desc.vertices.data + 5, &bad, sizeof bad);
    CHECK_OK(e.context, afsm_mesh_set_vertices(e.mesh, &e.mesh_desc.vertices));
    expect_fault(&e, "vertex 5");
    overwrite(&e, (const dvec3 *)e.mesh_desc.vertices.data + 5, &e.f.vertices[5], sizeof bad);
    afsm_mesh_destroy(e.mesh);

    overwrite(&e, (const uint32_t *)e.mesh_desc.indices.data + 22, &(uint32_t){1 << 30},
              sizeof(uint32_t));
    CHECK_OK(e.context, afsm_mesh_create(e.scene, &e.mesh_desc, &e.mesh));
    CHECK_OK(e.context, afsm_instance_create(e.mesh, NULL, NULL));
    expect_fault(&e, "triangle 7");
    memset(e.f.triangles[7], 0, sizeof *e.f.triangles);
    check_device_results(&e);
    unembed(&e);
}

TEST(a_cpu_context_refuses_device_memory_and_auto_finds_a_device)
{
    afsm_context *context = NULL;
    afsm_device_info info = afsm_device_info_default();
    ck_assert_int_eq(afsm_context_create(NULL, &context, NULL), AFSM_OK);
    CHECK_OK(context, afsm_context_device(context, &info));
    ck_assert_int_eq(info.kind, afsm_device_count(AFSM_DEVICE_CUDA, NULL) ? AFSM_DEVICE_CUDA
                                                                          : AFSM_DEVICE_CPU);
    afsm_context_destroy(context);

    afsm_context_desc desc = device_desc(0);
    afsm_scene *scene = NULL;
    afsm_mesh *made = NULL;
    afsm_mesh_desc on_device = afsm_mesh_desc_default();
    on_device.vertices.memory = AFSM_MEMORY_DEVICE;
    ck_assert_int_eq(afsm_context_create(&desc, &context, NULL), AFSM_OK);
    CHECK_OK(context, afsm_scene_create(context, &scene));
    ck_assert_int_eq(afsm_mesh_create(scene, &on_device, &made), AFSM_ERROR_UNSUPPORTED);
    ck_assert_int_eq(afsm_cuda_set_stream(context, NULL), AFSM_ERROR_UNSUPPORTED);
    afsm_context_destroy(context);
}
