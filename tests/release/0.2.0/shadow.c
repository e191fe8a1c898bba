/* The shadow of a square roof on a line of points below it. */
#include <afsm/afsm.h>

#include <stdio.h>

#define POINT_COUNT 9

static afsm_status find_shadow(afsm_context *context, const float *points, float *fractions)
{
    static const float corners[] = {-1, 1, -1, 1, 1, -1, 1, 1, 1, -1, 1, 1};
    static const uint32_t triangles[] = {0, 1, 2, 0, 2, 3};
    afsm_mesh_desc roof = afsm_mesh_desc_default();
    roof.vertices.data = corners;
    roof.vertex_count = 4;
    roof.indices.data = triangles;
    roof.triangle_count = 2;

    afsm_light_desc bulb = afsm_light_desc_default();
    bulb.shape = AFSM_LIGHT_SPHERE;
    bulb.position[1] = 2;
    bulb.radius = 0.5;
    bulb.sample_count = 1024;

    afsm_query_desc query = afsm_query_desc_default();
    query.point_count = POINT_COUNT;
    query.points.data = points;
    query.fractions.data = fractions;

    /* The context owns all of these, so they need no destroying. */
    afsm_scene *scene = NULL;
    afsm_mesh *mesh = NULL;
    afsm_light *light = NULL;
    afsm_status status = afsm_scene_create(context, &scene);
    if (status == AFSM_OK)
        status = afsm_mesh_create(scene, &roof, &mesh);
    if (status == AFSM_OK)
        status = afsm_instance_create(mesh, NULL, NULL);
    if (status == AFSM_OK)
        status = afsm_light_create(context, &bulb, &light);
    return status == AFSM_OK ? afsm_query(scene, light, &query) : status;
}

int main(void)
{
    afsm_context *context = NULL;
    afsm_message why;
    if (afsm_context_create(NULL, &context, &why) != AFSM_OK) {
        (void)fprintf(stderr, "%s\n", why.text);
        return 1;
    }
    float points[POINT_COUNT][3] = {{0}};
    float fractions[POINT_COUNT];
    for (int i = 0; i < POINT_COUNT; i++)
        points[i][0] = 1 + 0.25F * (float)i;
    afsm_status status = find_shadow(context, points[0], fractions);
    if (status != AFSM_OK)
        (void)fprintf(stderr, "%s\n", afsm_context_message(context));
    for (int i = 0; i < POINT_COUNT && status == AFSM_OK; i++)
        printf("x = %.2f sees %3.0f%% of the light\n", points[i][0], 100 * fractions[i]);
    afsm_context_destroy(context);
    return status != AFSM_OK;
}
