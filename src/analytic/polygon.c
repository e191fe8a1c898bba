/* Polygons for the analytic method (analytic.h): reading and checking the light, splitting its
 * fragments, and their areas and irradiances. */
#include "analytic/analytic.h"
#include "base/rows.h"
#include "core/context/checks.h"

/* A disk light is replaced by a regular polygon with this many corners and the same area. */
#define DISK_CORNERS 64

/* Gives the world corners of a rect or disk light. */
static afsm_status read_shape(afsm_context *context, const afsm_light_desc *given, dvec3 *corners,
                              light_frame *light)
{
    afsm_light_desc shape;
    afsm_mesh_desc mesh;
    TRY(afsm_take_descriptor(context, &shape, sizeof shape, given, "afsm_light_desc"));
    if ((shape.shape != AFSM_LIGHT_RECT && shape.shape != AFSM_LIGHT_DISK) || shape.colors.data ||
        shape.weights)
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                         "the exact method needs a flat light of one colour, such as a rect or a "
                         "disk: use the sampled method for this one");
    TRY(afsm_check_light(context, &shape, &mesh));
    light->lit = afsm_light_spot(&shape, dvec3_load(shape.position));
    light->caster_mask = shape.caster_mask;
    uint32_t *count = &light->corner_count;
    *count = shape.shape == AFSM_LIGHT_RECT ? 4 : DISK_CORNERS;
    double step = 2 * M_PI / DISK_CORNERS;
    double radius = sqrt(step / sin(step)); /* for the disk's own area */
    for (uint32_t i = 0; i < *count; i++) {
        light_point p = {i == 1 || i == 2 ? 1 : -1, i < 2 ? -1 : 1};
        if (shape.shape == AFSM_LIGHT_DISK)
            p = (light_point){radius * cos(step * i), radius * sin(step * i)};
        corners[i] = dvec3_add_scaled(
            dvec3_add_scaled(dvec3_load(shape.position), dvec3_load(shape.axes[0]), p.x),
            dvec3_load(shape.axes[1]), p.y);
    }
    return AFSM_OK;
}

static afsm_status read_corners(afsm_context *context, const afsm_exact_desc *desc, dvec3 *corners,
                                light_frame *light)
{
    light->roundoff = DOUBLE_ROUNDOFF;
    if (!desc->light == !desc->corner_count)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "give either a light or the corners of one");
    if (desc->light)
        return read_shape(context, desc->light, corners, light);
    if (desc->corner_count < 3 || desc->corner_count > AFSM_MAX_POLYGON_CORNERS)
        return afsm_fail(context, desc->corner_count < 3 ? AFSM_ERROR_ARGUMENT : AFSM_ERROR_LIMIT,
                         "the light has %zu corners, and may have 3 to %u", desc->corner_count,
                         AFSM_MAX_POLYGON_CORNERS);
    afsm_array array = desc->corners;
    TRY(afsm_check_vectors(context, &array, desc->corner_count, "corners"));
    TRY(afsm_check_values(context, &array, desc->corner_count, "corner"));
    light->corner_count = (uint32_t)desc->corner_count;
    light->roundoff = array_roundoff(&array);
    for (size_t i = 0; i < desc->corner_count; i++)
        corners[i] = array_vector(&array, i);
    return AFSM_OK;
}

afsm_status afsm_analytic_light(afsm_context *context, const afsm_exact_desc *desc,
                                light_frame *light)
{
    dvec3 corners[AFSM_MAX_POLYGON_CORNERS] = {{0}};
    TRY(read_corners(context, desc, corners, light));
    uint32_t count = light->corner_count;
    light->origin = corners[0];
    aabb64 box = aabb64_empty();
    for (uint32_t i = 0; i < count; i++)
        box = aabb64_grow(box, corners[i]);
    light->scale = unit_scale(farthest_from(light->origin, box));
    for (uint32_t i = 0; i < count; i++)
        corners[i] = dvec3_scale(dvec3_sub(corners[i], light->origin), light->scale);
    dvec3 normal = {0};
    dvec3 longest = {0};
    for (uint32_t i = 0; i < count; i++) {
        dvec3 edge = dvec3_sub(corners[(i + 1) % count], corners[i]);
        normal = dvec3_add(normal, dvec3_cross(corners[i], edge));
        longest = dvec3_length(edge) > dvec3_length(longest) ? edge : longest;
    }
    if (!(dvec3_length(normal) > 1e-12 * dvec3_dot(longest, longest)))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the light has no area: use the sampled method for a point or a line");
    light->axes[2] = dvec3_normalize(normal);
    light->axes[1] = dvec3_normalize(dvec3_cross(light->axes[2], longest));
    light->axes[0] = dvec3_cross(light->axes[1], light->axes[2]);
    light->size = 0;
    for (uint32_t i = 0; i < count; i++) {
        dvec3 p = frame_direction(light, corners[i]);
        light->corners[i] = (light_point){p.x, p.y};
        light->size = max_d(light->size, dvec3_max_norm(p));
    }
    double error_bound =
        1e-6 * light->size + 16 * light->roundoff * dvec3_max_norm(light->origin) * light->scale;
    for (uint32_t i = 0; i < count; i++) {
        dvec3 inward = dvec3_normalize(
            dvec3_cross(light->axes[2], dvec3_sub(corners[(i + 1) % count], corners[i])));
        for (uint32_t k = 0; k < count; k++)
            if (dvec3_dot(inward, dvec3_sub(corners[k], corners[i])) < -error_bound ||
                fabs(frame_direction(light, corners[k]).z) > error_bound)
                return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                                 "the light is not flat and convex at corner %u", k);
    }
    light->area = afsm_polygon_area((light_polygon){count, light->corners});
    return AFSM_OK;
}

void afsm_polygon_split(light_polygon whole, dvec3 line, double margin, light_polygon *above,
                        light_polygon *below)
{
    AFSM_ASSERT(whole.count > 0);
    uint32_t counts[2] = {0};
    bool has_any[2] = {false, false};
    light_point from = whole.corners[whole.count - 1];
    double before = line_height(line, from);
    for (uint32_t i = 0; i < whole.count; i++) {
        light_point to = whole.corners[i];
        double height = line_height(line, to);
        if ((before > margin && height < -margin) || (before < -margin && height > margin)) {
            double share = before / (before - height);
            light_point crossing = {from.x + share * (to.x - from.x),
                                    from.y + share * (to.y - from.y)};
            above->corners[counts[0]++] = crossing;
            if (below)
                below->corners[counts[1]++] = crossing;
        }
        if (height >= -margin)
            above->corners[counts[0]++] = to;
        if (height <= margin && below)
            below->corners[counts[1]++] = to;
        has_any[0] |= height > margin;
        has_any[1] |= height < -margin;
        from = to;
        before = height;
    }
    above->count = has_any[0] ? counts[0] : 0;
    if (below)
        below->count = has_any[1] || !has_any[0] ? counts[1] : 0;
}

double afsm_polygon_area(light_polygon polygon)
{
    const light_point *p = polygon.corners;
    double sum = 0;
    for (uint32_t i = 2; i < polygon.count; i++)
        sum +=
            (p[i - 1].x - p[0].x) * (p[i].y - p[0].y) - (p[i - 1].y - p[0].y) * (p[i].x - p[0].x);
    return sum / 2;
}

double afsm_polygon_irradiance(light_polygon polygon, dvec3 point, dvec3 normal)
{
    AFSM_ASSERT(polygon.count > 0);
    double sum = 0;
    light_point last = polygon.corners[polygon.count - 1];
    dvec3 from = dvec3_sub(dvec3_make(last.x, last.y, 0), point);
    for (uint32_t i = 0; i < polygon.count && point.z > 0; i++) {
        dvec3 to = dvec3_sub(dvec3_make(polygon.corners[i].x, polygon.corners[i].y, 0), point);
        dvec3 across = dvec3_cross(
            dvec3_make(polygon.corners[i].x - last.x, polygon.corners[i].y - last.y, 0), from);
        double sine = dvec3_length(across);
        sum += sine > 0 ? atan2(sine, dvec3_dot(from, to)) * dvec3_dot(across, normal) / sine : 0;
        from = to;
        last = polygon.corners[i];
    }
    return sum / 2;
}
