#include "cli/hairlines.h"

#include <stdlib.h>

#define MOST_SUSPECTS 256
/* Of all points. */
#define MANY 0.02
/* A hair is at most this share of its triangle's size, and at least the next. */
#define MOST_SHARE 0.05
#define LEAST_SHARE 1e-4
/* Two triangles are halves of a warped quad if they bend by less than about 30 degrees. */
#define WARP_COSINE 0.85

typedef struct suspect {
    dvec3 place, normal;
    dvec3 crossing; /* to the nearest triangle that is within a hair; zero without one */
} suspect;

typedef struct suspect_list {
    suspect all[MOST_SUSPECTS]; /* by x */
    size_t count;
    double last_digit; /* of their coordinates, if those were written with few */
} suspect_list;

static bool is_dark(const query_job *job, size_t point)
{
    if (job->weights.columns == 1 && (job->fractions || job->irradiance))
        return (job->fractions ? job->fractions : job->irradiance)[point] == 0;
    size_t bytes_each = (afsm_light_sample_count(job->light) + 7) / 8;
    const uint8_t *mask = job->masks + point * bytes_each;
    return mask[0] == 0 && memcmp(mask, mask + 1, bytes_each - 1) == 0;
}

static int compare_by_x(const void *a, const void *b)
{
    double difference = ((const suspect *)a)->place.x - ((const suspect *)b)->place.x;
    return (difference > 0) - (difference < 0);
}

static double find_last_digit(const suspect_list *list)
{
    for (int decimals = 2; decimals <= 6; decimals++) {
        bool is_whole = true;
        for (size_t i = 0; i < list->count && is_whole; i++) {
            dvec3 p = dvec3_scale(list->all[i].place, pow(10, decimals));
            is_whole =
                dvec3_max_norm(dvec3_sub(p, dvec3_make(rint(p.x), rint(p.y), rint(p.z)))) < 1e-2;
        }
        if (is_whole)
            return pow(10, -decimals);
    }
    return 0;
}

/* Returns how many points are dark. */
static size_t pick_suspects(const query_job *job, suspect_list *list)
{
    size_t dark = 0;
    for (size_t i = 0; i < job->points.rows; i++)
        dark += is_dark(job, i);
    size_t step = dark / MOST_SUSPECTS + 1;
    list->count = 0;
    for (size_t i = 0, seen = 0; i < job->points.rows; i++) {
        if (!is_dark(job, i) || seen++ % step != 0)
            continue;
        dvec3 normal =
            job->normals.data ? dvec3_normalize(table_vector(&job->normals, i)) : (dvec3){0};
        list->all[list->count++] = (suspect){
            dvec3_add_scaled(table_vector(&job->points, i), normal, job->offset), .normal = normal};
    }
    qsort(list->all, list->count, sizeof *list->all, compare_by_x);
    list->last_digit = find_last_digit(list);
    return dark;
}

static void place_triangle(const piece *p, size_t triangle, dvec3 *corners)
{
    for (int k = 0; k < 3; k++)
        corners[k] =
            dvec3_transform(p->to_world.m, mesh_position(p->mesh, p->mesh->triangles[triangle][k]));
}

static dvec3 unit_normal(const dvec3 *corners)
{
    return dvec3_normalize(
        dvec3_cross(dvec3_sub(corners[1], corners[0]), dvec3_sub(corners[2], corners[0])));
}

/* How far the other half of a quad leaves the triangle's plane. The halves follow each other. */
static double warp_of(const piece *p, size_t triangle, const dvec3 *corners)
{
    double warp = 0;
    dvec3 normal = unit_normal(corners);
    for (size_t next = triangle ? triangle - 1 : 1;
         next <= triangle + 1 && next < p->mesh->triangle_count; next += 2) {
        dvec3 other[3];
        place_triangle(p, next, other);
        int shared = 0;
        double height = 0;
        for (int k = 0; k < 9; k++) {
            shared += dvec3_max_norm(dvec3_sub(other[k / 3], corners[k % 3])) == 0;
            height = max_d(height, fabs(dvec3_dot(dvec3_sub(other[k / 3], corners[0]), normal)));
        }
        if (shared == 2 && fabs(dvec3_dot(unit_normal(other), normal)) > WARP_COSINE)
            warp = max_d(warp, height);
    }
    return warp;
}

static void try_triangle(suspect *s, const dvec3 *corners, double hair)
{
    dvec3 normal = unit_normal(corners);
    double height = dvec3_dot(dvec3_sub(corners[0], s->place), normal);
    dvec3 crossing = dvec3_scale(normal, height);
    double nearest = dvec3_length(s->crossing);
    if (height == 0 || fabs(height) > hair || (nearest > 0 && nearest < fabs(height)) ||
        dvec3_dot(crossing, s->normal) < 0)
        return;
    for (int k = 0; k < 3; k++) {
        dvec3 inward =
            dvec3_normalize(dvec3_cross(normal, dvec3_sub(corners[(k + 1) % 3], corners[k])));
        if (dvec3_dot(dvec3_sub(s->place, corners[k]), inward) < -fabs(height))
            return;
    }
    s->crossing = crossing;
}

static void find_crossings(const piece *p, suspect_list *list)
{
    for (size_t i = 0; i < p->mesh->triangle_count; i++) {
        dvec3 corners[3];
        place_triangle(p, i, corners);
        aabb64 box =
            aabb64_grow(aabb64_grow(aabb64_make(corners[0], corners[0]), corners[1]), corners[2]);
        double size = 2 * dvec3_max_norm(aabb64_half(box));
        box = aabb64_widen(box, MOST_SHARE * size);
        size_t first = 0;
        for (size_t step = MOST_SUSPECTS; step > 0; step /= 2)
            first += first + step <= list->count && list->all[first + step - 1].place.x < box.low.x
                         ? step
                         : 0;
        for (suspect *s = list->all + first;
             s < list->all + list->count && s->place.x <= box.high.x; s++)
            if (aabb64_holds_point(box, s->place))
                try_triangle(s, corners,
                             min_d(MOST_SHARE * size,
                                   max_d(max_d(min_d(LEAST_SHARE * size, 1e-2), list->last_digit),
                                         warp_of(p, i, corners))));
    }
}

/* Spares the triangles of most instances of a scene that has very many. */
static bool is_near_any(aabb64 box, const suspect_list *list)
{
    box = aabb64_widen(box, 2 * MOST_SHARE * dvec3_max_norm(aabb64_half(box)));
    for (size_t i = 0; i < list->count; i++)
        if (aabb64_holds_point(box, list->all[i].place))
            return true;
    return false;
}

void warn_of_hairlines(const query_job *job)
{
    suspect_list list;
    double dark = (double)pick_suspects(job, &list);
    if (dark == 0 || dark < MANY * (double)job->points.rows)
        return;
    size_t piece_count = 0;
    piece *pieces = world_pieces(&job->scene, &piece_count);
    aabb64 *boxes = world_piece_bounds(&job->scene, pieces, piece_count);
    for (size_t i = 0; i < piece_count; i++)
        if (is_near_any(boxes[i], &list))
            find_crossings(&pieces[i], &list);
    free(boxes);
    free(pieces);

    /* Those that light up just past their triangle were dark only because of it. */
    suspect moved[MOST_SUSPECTS];
    float fractions[MOST_SUSPECTS];
    size_t count = 0;
    for (const suspect *s = list.all; s < list.all + list.count; s++) {
        moved[count] =
            (suspect){dvec3_add_scaled(s->place, s->crossing, 1.5), s->normal, s->crossing};
        count += dvec3_max_norm(s->crossing) > 0;
    }
    afsm_query_desc query = {sizeof query,
                             count,
                             {&moved->place, sizeof *moved, .format = AFSM_FORMAT_FLOAT64},
                             .fractions.data = fractions,
                             .max_distance = job->max_distance,
                             .caster_mask = job->scene.lights[0].caster_mask};
    if (job->normals.data)
        query.normals = (afsm_array){&moved->normal, sizeof *moved, .format = AFSM_FORMAT_FLOAT64};
    if (afsm_query(job->casters.scene, job->light, &query) != AFSM_OK)
        return;
    double lit = 0;
    double depth = 0;
    for (size_t i = 0; i < count; i++) {
        lit += fractions[i] > 0;
        depth = max_d(depth, fractions[i] > 0 ? dvec3_length(moved[i].crossing) : 0);
    }
    double share = lit / (double)list.count * dark / (double)job->points.rows;
    if (share >= MANY)
        tell("warning: about %.0f%% of the points are dark only because of a triangle within %.2g "
             "of "
             "them; if they are meant to lie on it, lift them with %s--offset %.1g",
             100 * share, depth, job->normals.data ? "" : "--normals and ",
             2 * depth + job->offset);
}
