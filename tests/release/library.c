/* Today's shared library, called through the headers of an earlier release. */
#include "afsm/afsm_items.h"
#include "afsm/afsm_patches.h"
#include "suites.h"

#include <dlfcn.h>
#include <stdio.h>

#define SIDE 24
#define SAMPLES 200
#define TRIANGLES 40

TEST(every_symbol_is_still_exported)
{
    FILE *names = fopen(RELEASED_FOLDER "/symbols.txt", "r");
    ck_assert_ptr_nonnull(names);
    char name[80];
    int count = 0;
    for (; fscanf(names, "%79s", name) == 1; count++)
        ck_assert_msg(dlsym(RTLD_DEFAULT, name), "%s is gone", name);
    ck_assert_int_eq(count, SYMBOL_COUNT);
    ck_assert_int_eq(fclose(names), 0);
}

TEST(statuses_and_stages_keep_their_numbers)
{
    static const char *const stages[] = {"casters",  "table",     "project", "lists",
                                         "regions",  "rasterize", "test",    "resolve",
                                         "trace",    "voxelize",  "scan",    "scatter",
                                         "analytic", "draw",      "count",   "silhouettes"};
    for (int i = 0; i <= AFSM_STAGE_SILHOUETTES; i++)
        ck_assert_str_eq(afsm_stage_name((afsm_stage)i), stages[i]);
    ck_assert_str_eq(afsm_status_name(AFSM_ERROR_LIMIT), "past a limit");
    ck_assert_str_eq(afsm_status_name(AFSM_ERROR_CANCELLED), "cancelled");
}

static float next_number(uint32_t *state)
{
    *state = *state * 1664525U + 1013904223U;
    return (float)(*state >> 8) * 0x1p-23F - 1;
}

/* FNV-1a. */
static uint64_t hash_of(const uint8_t *bytes, size_t count)
{
    uint64_t hash = 0xcbf29ce484222325ULL;
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ bytes[i]) * 0x100000001b3ULL;
    return hash;
}

/* As 0.1.0 gave them, by shape. They hold the samples' places and order, and the masks' layout. */
static const uint64_t mask_hashes[] = {
    0x66e2ab4aa526ee18ULL, 0x48365d80ddb03df1ULL, 0x331d4b7ed1679664ULL, 0xd43201dc7d745e16ULL,
    0xb5546d23ed3fc7dcULL, 0x403d97586f02c853ULL, 0xdfee7abfb7a67807ULL, 0x98bb8be5b24d5aabULL,
    0xf73ccd4cca481026ULL, 0x8c8207db731b219aULL};

/* `adjust` may change the mesh and the query before they are used. */
static uint64_t hash_masks(int kind, void (*adjust)(afsm_mesh *, afsm_query_desc *))
{
    uint32_t state = 1;
    float corners[3 * TRIANGLES][3];
    for (int i = 0; i < 3 * TRIANGLES; i++)
        for (int axis = 0; axis < 3; axis++)
            corners[i][axis] =
                i % 3 ? corners[i - i % 3][axis] + 0.5F * next_number(&state) : next_number(&state);
    float points[SIDE][SIDE][3];
    for (int x = 0; x < SIDE; x++)
        for (int z = 0; z < SIDE; z++)
            memcpy(points[x][z], (float[]){(float)x / 8 - 1.5F, -2, (float)z / 8 - 1.5F}, 12);
    float samples[SAMPLES][3];
    for (int j = 0; j < SAMPLES; j++)
        for (int axis = 0; axis < 3; axis++)
            samples[j][axis] = next_number(&state) + (axis == 1 ? 4.0F : 0);

    const afsm_mesh_desc casters = {sizeof casters, .vertices.data = corners,
                                    .vertex_count = 3 * (size_t)TRIANGLES,
                                    .triangle_count = TRIANGLES};
    const afsm_light_desc shape = {sizeof shape,
                                   (afsm_light_shape)kind,
                                   SAMPLES,
                                   {0.25, 5, 0.5},
                                   0.75,
                                   {{1, 0, 0.25}, {0, 0.125, 0.5}, {0, 0.5, 0}},
                                   {0.25, 1, 0.125},
                                   12,
                                   {.data = samples},
                                   (uint64_t)kind % 2,
                                   .mesh = &casters};
    uint8_t masks[SIDE * SIDE * SAMPLES / 8] = {0};
    afsm_query_desc query = {sizeof query, (size_t)SIDE * SIDE, .points.data = points,
                             .masks.data = masks};
    afsm_context *context = NULL;
    afsm_scene *scene = NULL;
    afsm_mesh *mesh = NULL;
    afsm_light *light = NULL;
    ck_assert_int_eq(afsm_context_create(NULL, &context, NULL), AFSM_OK);
    ck_assert_int_eq(afsm_scene_create(context, &scene), AFSM_OK);
    ck_assert_int_eq(afsm_mesh_create(scene, &casters, &mesh), AFSM_OK);
    ck_assert_int_eq(afsm_instance_create(mesh, NULL, NULL), AFSM_OK);
    ck_assert_int_eq(afsm_light_create(context, &shape, &light), AFSM_OK);
    if (adjust)
        adjust(mesh, &query);
    ck_assert_int_eq(afsm_query(scene, light, &query), AFSM_OK);
    afsm_context_destroy(context);
    return hash_of(masks, sizeof masks);
}

LOOP_TEST(the_masks_of_each_light_keep_their_hash, AFSM_LIGHT_DIRECTIONS + 1)
{
    unsigned long long hash = hash_masks(_i, NULL);
    ck_assert_msg(hash == mask_hashes[_i], "shape %d has the hash %#llx", _i, hash);
}

#ifdef HAS_CUTOUTS_AND_RANGES
static void add_cutout_and_range(afsm_mesh *mesh, afsm_query_desc *query)
{
    uint32_t state = 2;
    float uvs[3 * TRIANGLES * 2];
    for (int i = 0; i < 3 * TRIANGLES * 2; i++)
        uvs[i] = 2 * next_number(&state);
    const uint8_t alpha[6] = {255, 0, 99, 100, 30, 200};
    const afsm_cutout_desc holes = {sizeof holes,    uvs,
                                    .alpha = alpha,  .width = 3,
                                    .height = 2,     .wraps = {AFSM_WRAP_MIRROR, AFSM_WRAP_REPEAT},
                                    .threshold = 100};
    ck_assert_int_eq(afsm_mesh_set_cutout(mesh, &holes), AFSM_OK);
    query->max_distance = 2.25;
}

/* The hashes are those that 0.2.0 gave. */
TEST(cutouts_and_ranges_keep_their_masks)
{
    ck_assert_uint_eq(hash_masks(AFSM_LIGHT_SPHERE, add_cutout_and_range), 0xb60afa97d6a1aaa0ULL);
    ck_assert_uint_eq(hash_masks(AFSM_LIGHT_DIRECTIONS, add_cutout_and_range),
                      0xdfad1b2297e913b4ULL);
    ck_assert_str_eq(afsm_stage_name(AFSM_STAGE_FOREST), "forest");
}
#endif
