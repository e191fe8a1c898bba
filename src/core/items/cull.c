/* Culls the instances that a light cannot see (Engelhardt and Dachsbacher 2009, section 4.1). The
 * scene is rasterized into an item buffer from the light's centre, and an instance with no pixels
 * is a candidate.
 *
 * Pixels only sample the view, so that alone could change the answers. By default the item buffer
 * therefore only suggests an occluding triangle, and the exact predicate has to prove that it hides
 * the candidate from the whole light. */
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/items/items.h"
#include "core/light/light.h"
#include "core/scene/scene.h"
#include "geometry/predicates/predicate.h"

#define DEFAULT_RESOLUTION 256U
#define MAX_RESOLUTION 4096U
/* The least sine of the angle between a ray and the occluder's plane. A ray must leave the plane
 * this steeply, so that no receiver farther along it can count as lying in the plane. */
#define LEAST_SLOPE 1e-3

/* A host copy of the item buffer's results, and bounds on the light. */
typedef struct cull_job {
    const afsm_items *items;
    const double *pixels;              /* the number of pixels of each instance */
    const unsigned long long *nearest; /* per pixel, as in item_view */
    afsm_instance **instances;         /* indexed by their IDs in the item buffer */
    aabb64 light;                      /* bounds the samples of all passes */
    double sample_rounding;            /* the most of any pass, for points of any format */
    const light_pose *pose;            /* the first pass's */
} cull_job;

/* Whether the triangle blocks every segment from `box` to the light's box. A triangle is convex, so
 * it is enough to test the 64 segments between the boxes' corners. */
static bool hides(const caster *c, aabb64 box, const cull_job *job)
{
    int side = caster_side(c, box.low, FLOAT_ROUNDOFF);
    dvec3 normal = dvec3_normalize(fvec3_widen(c->normal));
    double light_error = job->sample_rounding + point_error(c, dvec3_make(0, 0, 0), FLOAT_ROUNDOFF);
    for (int i = 0; i < 8; i++) {
        dvec3 p = aabb64_corner(box, i);
        if (side == 0 || caster_side(c, p, 4 * FLOAT_ROUNDOFF) != side)
            return false;
        for (int k = 0; k < 8; k++) {
            dvec3 sample = aabb64_corner(job->light, k);
            dvec3 direction = dvec3_normalize(dvec3_add_scaled(sample, p, -job->pose->w));
            if (side * dvec3_dot(direction, normal) < LEAST_SLOPE ||
                !caster_blocks(c, p, side, sample, job->pose, FLOAT_ROUNDOFF) ||
                (job->pose->w > 0 && plane_side(c, sample, light_error) != -side))
                return false;
        }
    }
    return true;
}

/* Returns the item buffer's pixel in the direction of a position. Its low 32 bits are the number of
 * the nearest triangle. */
static unsigned long long drawn_at(const cull_job *job, dvec3 position)
{
    const item_view *view = &job->items->view;
    for (const item_face *face = view->faces; face < view->faces + view->face_count; face++) {
        double depth = 0;
        dvec3 at = item_project(view, face, dvec3_sub(position, view->eye), &depth);
        double x = at.x / at.z + 0.5;
        double y = at.y / at.z + 0.5;
        if (depth > 0 && x >= 0 && x < view->face_width && y >= 0 && y < view->face_height)
            return job->nearest[(size_t)(face->top + y) * view->width + (size_t)(face->left + x)];
    }
    return NOTHING_DRAWN;
}

static bool is_proven_hidden(const cull_job *job, const afsm_instance *instance)
{
    aabb64 box = aabb64_transform(instance->transform, instance->mesh->bounds);
    unsigned long long drawn =
        aabb64_is_empty(box) ? NOTHING_DRAWN : drawn_at(job, aabb64_centre(box));
    if (drawn == NOTHING_DRAWN)
        return false;
    placement placed = *placement_find(job->items->placements.data,
                                       job->items->view.placement_count, (uint32_t)drawn);
    AFSM_ASSERT(placed.id < job->items->counts.id_count);
    const afsm_mesh *mesh = job->instances[placed.id]->mesh;
    if (aabb64_is_empty(mesh->bounds) || !mesh->indices.data || mesh->cutout.view.texels)
        return false;
    placed.vertices = mesh->vertices.data;
    placed.indices = mesh->indices.data;
    caster occluder = placement_caster(&placed, (uint32_t)drawn);
    return hides(&occluder, box, job);
}

/* Sets is_culled on every instance, and returns the number that are culled. */
static size_t mark_hidden(afsm_scene *scene, const afsm_cull_desc *desc, cull_job *job)
{
    const light_pass *passes = desc->light->current.passes.data;
    job->pose = &passes->pose;
    job->light = aabb64_empty();
    for (uint32_t i = 0; i < desc->light->current.pass_count; i++) {
        job->light = aabb64_join(job->light, passes[i].pose.box);
        job->sample_rounding =
            max_d(job->sample_rounding,
                  sample_rounding(&passes[i].pose, passes[i].pose.box, FLOAT_ROUNDOFF));
    }
    size_t count = 0;
    LIST_FOR_EACH (mesh, &scene->meshes)
        LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances)
            job->instances[count++] = (afsm_instance *)link;
    AFSM_ASSERT(count == job->items->counts.id_count);
    size_t culled = 0;
    for (size_t i = 0; i < count; i++) {
        afsm_instance *instance = job->instances[i];
        bool is_hidden = desc->least_pixels
                             ? job->pixels[i] < desc->least_pixels
                             : job->pixels[i] == 0 && is_proven_hidden(job, instance);
        afsm_set_culled(instance, is_hidden);
        culled += is_hidden;
    }
    return culled;
}

static afsm_status cull(afsm_scene *scene, const afsm_cull_desc *desc, size_t *culled)
{
    afsm_context *context = scene->context;
    afsm_items_desc view = {sizeof view, .tiles = 1, .scene = scene};
    TRY(afsm_items_aim_from_light(&view, desc->light));
    view.width = desc->resolution * (view.projection == AFSM_PROJECTION_CUBE ? 3 : 1);
    view.height = desc->resolution * (view.projection == AFSM_PROJECTION_CUBE ? 2 : 1);
    if (!context->cull_items)
        TRY(afsm_items_create(context, &context->cull_items));
    afsm_items *items = context->cull_items;
    TRY(afsm_fill_items(items, &view, true));

    size_t count = items->counts.id_count;
    size_t pixels = (size_t)view.width * view.height;
    TRY(afsm_reserve(context, &context->cull_memory, 2 * count + pixels, sizeof(double)));
    double *totals = context->cull_memory.data;
    afsm_output to = {totals, sizeof(double), AFSM_MEMORY_HOST, 0};
    TRY(afsm_copy_out(context, &to, items->counts.levels[0], 0, sizeof(double), count));
    to = (afsm_output){totals + count, pixels * sizeof(double), AFSM_MEMORY_HOST, 0};
    TRY(afsm_copy_out(context, &to, items->view.nearest, 0, to.stride, !desc->least_pixels));
    double start = afsm_now_ms();
    cull_job job = {items, totals, to.data,
                    .instances = (afsm_instance **)(totals + count + pixels)};
    *culled = mark_hidden(scene, desc, &job);
    afsm_charge(context, AFSM_STAGE_COUNT, afsm_now_ms() - start);
    scene->culled_for = desc->light->version;
    return afsm_commit_as_culled(scene);
}

afsm_status afsm_scene_cull(afsm_scene *scene, const afsm_cull_desc *desc, size_t *culled)
{
    if (!scene)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = scene->context;
    afsm_cull_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_cull_desc"));
    if (!ours.light || ours.light->context != context)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light is NULL, or belongs to another context");
    ours.resolution = ours.resolution ? ours.resolution : DEFAULT_RESOLUTION;
    if (ours.resolution > MAX_RESOLUTION)
        return afsm_fail(context, AFSM_ERROR_LIMIT, "a resolution of %u is past the limit of %u",
                         ours.resolution, MAX_RESOLUTION);
    size_t ignored = 0;
    culled = culled ? culled : &ignored;
    *culled = 0;
    /* Nothing is culled in a scene with translucent casters, because the item buffer would treat
     * them as opaque. */
    return afsm_has_translucent(scene) ? afsm_commit_for(scene, NULL) : cull(scene, &ours, culled);
}
