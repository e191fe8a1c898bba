/* Warns when the predicate's allowance is large for the scene.
 *
 * A triangle does not shadow a point that lies in its plane to within the rounding error of the
 * inputs. That distance is the allowance. It grows with the coordinates and with the triangle's
 * size, so far from the origin it can remove shadows that the caller expects. */
#include "core/scene/scene.h"
#include "geometry/predicates/predicate.h"

/* The allowance gets a warning if it exceeds either of these fractions: of the radius of the
 * scene's bulk (see base/bulk.h), or of the median triangle's size. */
#define SHARE_OF_RADIUS 1e-3
#define SHARE_OF_TRIANGLE 0.05
/* The limit for the allowance of the largest triangle, as a fraction of the bulk's radius. */
#define SHARE_FOR_LARGEST 1e-2

/* Makes a placement that points at the host's copy of the mesh. Returns false if there is none. */
static bool place_on_host(const afsm_instance *instance, placement *placed)
{
    *placed = afsm_placement_of(instance, 0);
    placed->vertices = instance->mesh->vertices.data;
    placed->indices = instance->mesh->indices.data;
    return placed->indices && !aabb64_is_empty(instance->mesh->bounds);
}

/* Fills scene->detail from BULK_SAMPLES of the scene's triangles. */
static void measure_detail(afsm_scene *scene)
{
    bulk_sample sample = {0};
    bulk_sample sizes = {0};
    bulk_sample errors = {0};
    uint32_t picked = 0;
    uint32_t count = 0;
    size_t end = 0;
    size_t total = 0;
    aabb64 bounds = aabb64_empty();
    LIST_FOR_EACH (mesh, &scene->meshes)
        total += (size_t)((afsm_mesh *)mesh)->instance_count * ((afsm_mesh *)mesh)->triangle_count;
    LIST_FOR_EACH (mesh, &scene->meshes) {
        LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances) {
            const afsm_instance *instance = (const afsm_instance *)link;
            size_t first = end;
            end += instance->mesh->triangle_count;
            bounds =
                aabb64_join(bounds, aabb64_transform(instance->transform, instance->mesh->bounds));
            for (; picked < BULK_SAMPLES && bulk_pick(picked, total) < end; picked++) {
                placement placed;
                if (!place_on_host(instance, &placed))
                    continue;
                caster c = placement_caster(&placed, (uint32_t)(bulk_pick(picked, total) - first));
                if (!caster_has_area(&c))
                    continue;
                sample.boxes[count] = caster_bounds(&c);
                sizes.values[count] = caster_size(&c);
                errors.values[count++] = caster_plane_error(&c) / fvec3_sum_norm(c.normal);
            }
        }
    }
    for (uint32_t i = count; i < BULK_SAMPLES; i++)
        sample.boxes[i] = aabb64_empty();
    bulk_find(&sample, 0, 1);
    scene->detail = (scene_detail){true,
                                   sample.found.half_radius,
                                   bulk_median(&sizes, count),
                                   bulk_median(&errors, count),
                                   -1,
                                   bounds,
                                   sample.found.centre};
}

/* Returns a bound on the size of the largest triangle, by the max norm. Instances that are no
 * larger than `least` are skipped. */
static double find_largest_triangle(const afsm_scene *scene, double least)
{
    double largest = 0;
    LIST_FOR_EACH (mesh, &scene->meshes) {
        LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances) {
            placement p;
            if (!place_on_host((const afsm_instance *)link, &p))
                continue;
            /* No triangle is larger than its instance. */
            aabb64 box = aabb64_transform(p.transform, ((afsm_mesh *)mesh)->bounds);
            if (2 * dvec3_max_norm(aabb64_half(box)) <= max_d(largest, least))
                continue;
            for (size_t i = 0; i < 3 * (size_t)((afsm_mesh *)mesh)->triangle_count; i++) {
                dvec3 edge = dvec3_sub(p.vertices[p.indices[i]],
                                       p.vertices[p.indices[i % 3 == 2 ? i - 2 : i + 1]]);
                largest = max_d(largest,
                                dvec3_max_norm(dvec3_transform_size(p.transform, dvec3_abs(edge))));
            }
        }
    }
    return largest;
}

/* The median of the points' largest coordinates. It is capped at the scene's, because points beyond
 * all triangles lose no shadow to the allowance. */
static double point_magnitude(const afsm_scene *scene, const afsm_array *points, size_t count)
{
    bulk_sample magnitudes = {0};
    uint32_t picked = 0;
    for (; picked < min_size(count, BULK_SAMPLES) && points->memory == AFSM_MEMORY_HOST; picked++)
        magnitudes.values[picked] = dvec3_max_norm(array_vector(points, bulk_pick(picked, count)));
    double magnitude =
        picked ? bulk_median(&magnitudes, picked) : dvec3_max_norm(scene->detail.centre);
    return min_d(magnitude, dvec3_max_norm(aabb64_magnitude(scene->detail.bounds)));
}

/* Warns if the coordinates are too large for their format. Returns whether it did. */
static bool warn_of_coordinates(const afsm_scene *scene, const afsm_array *points, size_t count)
{
    const scene_detail *detail = &scene->detail;
    double own = POINT_ROUNDINGS * array_roundoff(points) * point_magnitude(scene, points, count);
    if (own + detail->vertex_error <=
        min_d(SHARE_OF_RADIUS * detail->radius, SHARE_OF_TRIANGLE * detail->triangle_size))
        return false;
    afsm_log(scene->context, AFSM_LOG_WARNING,
             "the %s are rounded so coarsely this far from the origin that triangles, of about "
             "%.2g across, may not shade points within %.2g of them: %s",
             own > detail->vertex_error ? "points" : "vertices", detail->triangle_size,
             own + detail->vertex_error,
             own > detail->vertex_error && points->format == AFSM_FORMAT_FLOAT64
                 ? "measure them from a nearer origin"
                 : "give them as doubles, or measure them from a nearer origin");
    return true;
}

/* Warns if some triangle is too large for the points' format. Returns whether it did. */
static bool warn_of_size(afsm_scene *scene, const afsm_array *points)
{
    scene_detail *detail = &scene->detail;
    double per_size = POINT_ROUNDINGS * array_roundoff(points);
    double most = SHARE_FOR_LARGEST * detail->radius / per_size;
    if (2 * dvec3_max_norm(aabb64_half(scene->detail.bounds)) <= most)
        return false;
    if (detail->largest_size < 0)
        detail->largest_size = find_largest_triangle(scene, SHARE_FOR_LARGEST * detail->radius /
                                                                (POINT_ROUNDINGS * FLOAT_ROUNDOFF));
    if (detail->largest_size <= most)
        return false;
    afsm_log(scene->context, AFSM_LOG_WARNING,
             "a triangle %.2g across is too large for the points' precision, and may not shade "
             "those within %.2g of it: if it should, make it smaller",
             detail->largest_size, per_size * detail->largest_size);
    return true;
}

void afsm_warn_of_allowance(afsm_scene *scene, const afsm_array *points, size_t count)
{
    if (!scene->context->desc.log || scene->has_warned)
        return;
    if (!scene->detail.is_known)
        measure_detail(scene);
    scene->has_warned = scene->detail.radius > 0 &&
                        (warn_of_coordinates(scene, points, count) || warn_of_size(scene, points));
}
