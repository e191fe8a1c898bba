/* Answers a group of neighbouring points from one tree of the analytic method (analytic.h). If
 * the tree outgrows its arena, the rest of the group is halved. If it does so for a single
 * point, the light is halved. */
#include "analytic/analytic.h"
#include "base/rows.h"

/* The depths of the stacks for halving the light, and for halving a group. */
#define MAX_LIGHT_SPLITS 24
#define MAX_GROUP_SPLITS 64
/* Room for the corners of a part of the light. Clipping adds up to one for each side of the
 * part's box and one for the horizon, and afsm_polygon_split needs twice the room. */
#define PART_CORNERS (2 * (AFSM_MAX_POLYGON_CORNERS + 8))
/* A group of more than FEW_POINTS points is halved if it has more occluders than this. Its
 * longer lists would cost more than sharing the tree saves. */
#define CROWDED_OCCLUDERS 600
#define FEW_POINTS 48

/* One point's totals over the fragments that it has seen so far. */
typedef struct point_sums {
    const analytic_job *job;
    size_t index;        /* in the query */
    dvec3 local, normal; /* in the light's frame */
    double area, irradiance;
} point_sums;

static dvec3 point_at(const analytic_job *job, uint32_t number)
{
    return job_point(job, job->first_point + number);
}

static aabb64 bounds_of(const analytic_job *job, const uint32_t *points, uint32_t count)
{
    aabb64 box = aabb64_empty();
    for (uint32_t i = 0; i < count; i++)
        box = aabb64_grow(box, point_at(job, points[i]));
    return box;
}

uint32_t afsm_analytic_halve(const analytic_job *job, uint32_t *points, uint32_t count)
{
    AFSM_ASSERT(count >= 2);
    aabb64 box = bounds_of(job, points, count);
    dvec3 half = aabb64_half(box);
    double widest = dvec3_max_norm(half);
    dvec3 axis = half.x == widest   ? (dvec3){1, 0, 0}
                 : half.y == widest ? (dvec3){0, 1, 0}
                                    : (dvec3){0, 0, 1};
    double middle = dvec3_dot(aabb64_centre(box), axis);
    uint32_t front = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t point = points[i];
        points[i] = points[front];
        points[front] = point;
        front += dvec3_dot(point_at(job, point), axis) < middle;
    }
    return front > 0 && front < count ? front : count / 2;
}

static void add_fragment(void *user, light_polygon fragment)
{
    point_sums *sums = user;
    sums->area += afsm_polygon_area(fragment);
    if (sums->job->desc.irradiance.data)
        sums->irradiance += afsm_polygon_irradiance(fragment, sums->local, sums->normal);
}

/* Passes a fragment to the caller's callback. One with too many corners is passed as several
 * polygons that share its first corner. */
static void report_fragment(void *user, light_polygon fragment)
{
    const point_sums *sums = user;
    const analytic_job *job = sums->job;
    double corners[AFSM_MAX_POLYGON_CORNERS][3];
    dvec3_store(corners[0], frame_world(&job->light, fragment.corners[0]));
    for (uint32_t first = 1; first + 1 < fragment.count; first += AFSM_MAX_POLYGON_CORNERS - 2) {
        uint32_t count = min_u32(fragment.count - first, AFSM_MAX_POLYGON_CORNERS - 1);
        for (uint32_t i = 0; i < count; i++)
            dvec3_store(corners[1 + i], frame_world(&job->light, fragment.corners[first + i]));
        job->desc.fragment(job->desc.fragment_user, sums->index, corners[0], count + 1);
    }
}

static point_sums start_point(const analytic_job *job, uint32_t number)
{
    point_sums sums = {job, job->first_point + number,
                       .local = frame_local(&job->light, point_at(job, number))};
    if (job->desc.normals.data)
        sums.normal = frame_direction(
            &job->light, dvec3_normalize(array_vector(&job->desc.normals, sums.index)));
    return sums;
}

static void finish_point(const point_sums *sums)
{
    const afsm_exact_desc *desc = &sums->job->desc;
    if (desc->fractions.data)
        *(float *)output_row(&desc->fractions, sums->index) =
            (float)min_d(max_d(sums->area / sums->job->light.area, 0), 1);
    if (desc->irradiance.data)
        *(float *)output_row(&desc->irradiance, sums->index) = (float)max_d(sums->irradiance, 0);
}

/* Adds what a point sees of the tree's part of the light. If the arena fills up, it adds nothing
 * and returns false. */
static bool add_part(analytic_tree *tree, uint32_t number, point_sums *sums)
{
    const analytic_job *job = sums->job;
    aabb64 box = tree->part;
    const dvec3 lines[5] = {line_through(sums->normal, sums->local),
                            {1, 0, -box.low.x},
                            {-1, 0, box.high.x},
                            {0, 1, -box.low.y},
                            {0, -1, box.high.y}};
    light_point room[2][PART_CORNERS];
    light_polygon part = {job->light.corner_count, (light_point *)job->light.corners};
    for (int i = !job->desc.normals.data; i < 5 && part.count > 0; i++) {
        light_polygon kept = {0, room[i % 2]};
        afsm_polygon_split(part, lines[i], 0, &kept, NULL);
        part = kept;
    }
    /* No fragment may be reported twice, so the traversal that reports must not fail. With a
     * callback, a first traversal grows the tree, and the second shows that the stack fits
     * beside the grown tree. */
    if (part.count > 0 && job->desc.fragment &&
        !afsm_analytic_traverse(tree, point_at(job, number), part, NULL, NULL))
        return false;
    point_sums grown = *sums;
    if (part.count > 0 &&
        !afsm_analytic_traverse(tree, point_at(job, number), part, add_fragment, &grown))
        return false;
    *sums = grown;
    if (part.count > 0 && job->desc.fragment)
        return afsm_analytic_traverse(tree, point_at(job, number), part, report_fragment, sums);
    return true;
}

/* Starts a tree in `arena` for some points and a part of the light, and lists its occluders.
 * Returns false if they do not fit. */
static bool start_tree(analytic_tree *tree, const analytic_job *job, const uint32_t *points,
                       uint32_t count, aabb64 part, char *arena)
{
    *tree = (analytic_tree){job->scene,
                            &job->light,
                            array_roundoff(&job->desc.points),
                            aabb64_empty(),
                            .part = part,
                            .free = arena,
                            .end = arena + job->desc.tree_bytes,
                            .most_occluders = count > FEW_POINTS ? CROWDED_OCCLUDERS : UINT32_MAX};
    for (uint32_t i = 0; i < count; i++)
        tree->points =
            aabb64_grow(tree->points, frame_local(&job->light, point_at(job, points[i])));
    return afsm_analytic_gather(tree, bounds_of(job, points, count), job->desc.seed + points[0]);
}

/* Answers a single point, and halves the light until each part's tree fits. Returns false if
 * even a part of 1e-4 of the light's size does not. */
static bool answer_in_parts(const analytic_job *job, uint32_t number, aabb64 whole, char *arena)
{
    point_sums sums = start_point(job, number);
    aabb64 parts[MAX_LIGHT_SPLITS + 1] = {whole};
    for (uint32_t depth = 1; depth-- > 0;) {
        analytic_tree tree;
        aabb64 part = parts[depth];
        if (start_tree(&tree, job, &number, 1, part, arena) && add_part(&tree, number, &sums))
            continue;
        dvec3 half = aabb64_half(part);
        if (depth == MAX_LIGHT_SPLITS || dvec3_max_norm(half) < 1e-4 * job->light.size)
            return false;
        parts[depth + 1] = part;
        if (half.x > half.y)
            parts[depth].high.x = parts[depth + 1].low.x = part.low.x + half.x;
        else
            parts[depth].high.y = parts[depth + 1].low.y = part.low.y + half.y;
        depth += 2;
    }
    finish_point(&sums);
    return true;
}

/* Returns how many of the points, from the first on, one tree could answer. */
static uint32_t answer_together(const analytic_job *job, const uint32_t *points, uint32_t count,
                                aabb64 whole, char *arena)
{
    analytic_tree tree;
    if (!start_tree(&tree, job, points, count, whole, arena))
        return 0;
    for (uint32_t i = 0; i < count; i++) {
        point_sums sums = start_point(job, points[i]);
        if (!add_part(&tree, points[i], &sums))
            return i;
        finish_point(&sums);
    }
    return count;
}

bool afsm_analytic_answer_group(const analytic_job *job, uint32_t *points, uint32_t count,
                                char *arena)
{
    aabb64 whole = aabb64_empty();
    for (uint32_t i = 0; i < job->light.corner_count; i++)
        whole = aabb64_grow(whole, dvec3_make(job->light.corners[i].x, job->light.corners[i].y, 0));
    uint32_t ends[MAX_GROUP_SPLITS] = {count};
    for (uint32_t first = 0, depth = 1; depth > 0;) {
        uint32_t end = ends[depth - 1];
        if (end - first > 1)
            first += answer_together(job, points + first, end - first, whole, arena);
        if (first == end)
            depth--;
        else if (end - first > 1 && depth < MAX_GROUP_SPLITS)
            ends[depth++] = first + afsm_analytic_halve(job, points + first, end - first);
        else if (!answer_in_parts(job, points[first++], whole, arena))
            return false;
    }
    return true;
}
