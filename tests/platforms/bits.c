/* Prints a hash of the masks of seeded queries, a line for each, so that platforms can be compared.
 * Every instruction set of this processor must give the same masks. */
#include "afsm/afsm.h"
#include "random.h"

#include <stdio.h>
#include <stdlib.h>

#define TRIANGLES ((size_t)3000)
#define POINTS ((size_t)1500)
#define SAMPLES ((size_t)128)
#define MASK_BYTES (SAMPLES / 8)

typedef struct inputs {
    dvec3 corners[3 * TRIANGLES];
    dvec3 points[POINTS];
    dvec3 samples[SAMPLES];
} inputs;

static void check(afsm_context *context, afsm_status status)
{
    if (status != AFSM_OK) {
        (void)fprintf(stderr, "%s\n", afsm_context_message(context));
        exit(EXIT_FAILURE);
    }
}

/* Every third point lies on a triangle's edge, where rounding matters most. */
static void make_inputs(inputs *in)
{
    random_source random = {7};
    for (size_t i = 0; i < TRIANGLES; i++) {
        dvec3 centre = random_vector(&random, 1);
        for (size_t k = 0; k < 3; k++)
            in->corners[3 * i + k] =
                dvec3_add(centre, random_vector(&random, i % 300 ? 0.04 : 0.6));
    }
    for (size_t i = 0; i < POINTS; i++)
        in->points[i] =
            i % 3 ? random_vector(&random, 1)
                  : dvec3_scale(dvec3_add(in->corners[3 * i], in->corners[3 * i + 1]), 0.5);
    for (size_t i = 0; i < SAMPLES; i++)
        in->samples[i] = random_vector(&random, 0.3);
}

static afsm_scene *make_scene(afsm_context *context, const inputs *in)
{
    static uint32_t indices[3 * TRIANGLES];
    for (uint32_t i = 0; i < 3 * TRIANGLES; i++)
        indices[i] = i;
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices = (afsm_array){in->corners, 0, AFSM_FORMAT_FLOAT64, AFSM_MEMORY_HOST};
    desc.vertex_count = 3 * TRIANGLES;
    desc.indices.data = indices;
    desc.triangle_count = TRIANGLES;
    afsm_scene *scene = NULL;
    afsm_mesh *mesh = NULL;
    check(context, afsm_scene_create(context, &scene));
    check(context, afsm_mesh_create(scene, &desc, &mesh));
    check(context, afsm_instance_create(mesh, NULL, NULL));
    return scene;
}

/* Returns the FNV-1a hash of the masks. */
static uint64_t hash_masks(afsm_context *context, afsm_scene *scene, const inputs *in,
                           afsm_light_shape shape, double max_distance, size_t *visible)
{
    afsm_light_desc desc = afsm_light_desc_default();
    desc.shape = shape;
    desc.sample_count = shape == AFSM_LIGHT_POINT ? 1 : SAMPLES;
    desc.position[1] = shape == AFSM_LIGHT_DIRECTIONS || shape == AFSM_LIGHT_SUN ? 0 : 3;
    desc.radius = desc.axes[0][0] = desc.axes[1][2] = desc.axes[2][1] = 0.3;
    desc.direction[1] = 1;
    desc.angular_diameter = 5;
    if (shape == AFSM_LIGHT_SAMPLES || shape == AFSM_LIGHT_DIRECTIONS)
        desc.samples = (afsm_array){in->samples, 0, AFSM_FORMAT_FLOAT64, AFSM_MEMORY_HOST};
    afsm_light *light = NULL;
    check(context, afsm_light_create(context, &desc, &light));

    static uint8_t masks[POINTS * MASK_BYTES];
    memset(masks, 0, sizeof masks);
    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = POINTS;
    query.points = (afsm_array){in->points, 0, AFSM_FORMAT_FLOAT64, AFSM_MEMORY_HOST};
    query.masks.data = masks;
    query.max_distance = max_distance;
    check(context, afsm_query(scene, light, &query));
    afsm_light_destroy(light);

    uint64_t hash = 0xcbf29ce484222325U;
    *visible = 0;
    for (size_t i = 0; i < sizeof masks; i++) {
        hash = (hash ^ masks[i]) * 0x100000001b3U;
        *visible += count_bits(masks[i]);
    }
    return hash;
}

int main(void)
{
    static inputs in;
    make_inputs(&in);
    uint64_t portable[AFSM_LIGHT_GLOBE + 1][2] = {{0}};
    afsm_context_desc desc = afsm_context_desc_default();
    desc.device = AFSM_DEVICE_CPU;
    for (desc.isa = AFSM_ISA_PORTABLE; desc.isa <= AFSM_ISA_NEON; desc.isa++) {
        afsm_context *context = NULL;
        afsm_status status = afsm_context_create(&desc, &context, NULL);
        if (status == AFSM_ERROR_UNSUPPORTED)
            continue;
        check(context, status);
        (void)fprintf(stderr, "instruction set %d\n", (int)desc.isa);
        afsm_scene *scene = make_scene(context, &in);
        for (afsm_light_shape shape = AFSM_LIGHT_POINT; shape <= AFSM_LIGHT_GLOBE; shape++) {
            for (int has_range = 0; has_range < 2 && shape != AFSM_LIGHT_MESH; has_range++) {
                size_t visible = 0;
                uint64_t hash = hash_masks(context, scene, &in, shape, 0.4 * has_range, &visible);
                if (desc.isa == AFSM_ISA_PORTABLE) {
                    portable[shape][has_range] = hash;
                    printf("shape %d, range %d: %zu visible, %016llx\n", (int)shape, has_range,
                           visible, (unsigned long long)hash);
                } else if (hash != portable[shape][has_range]) {
                    (void)fprintf(stderr, "shape %d differs from the portable code\n", (int)shape);
                    return EXIT_FAILURE;
                }
            }
        }
        afsm_context_destroy(context);
    }
    return EXIT_SUCCESS;
}
