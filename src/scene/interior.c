#include "scene/interior.h"
#include "scene/casters.h"
#include "scene/motion.h"
#include "scene/staging.h"

#include <stdlib.h>

#define SPOT_COUNT 2048U
#define PLACE_COUNT 256U
#define HEADING_COUNT 24
#define GRID_SIDE 6
#define INSIDE_FOV 60
/* The outside shows nothing if it shows less than this share of the triangles, and a place that is
 * mostly walled in shows several times as many. */
#define LITTLE_SEEN 0.15
#define INSIDE_GAIN 2
#define MOST_OPEN 0.25
/* A house with windows and doors shows something, however much furniture it hides. */
#define FACADE_PIECES 6
/* A file's camera shows nothing if the model covers less than this share of a picture with so many
 * rows. With more triangles than the last, drawing that picture would delay the real one. */
#define LEAST_COVERED 2e-4
#define CHECKED_ROWS 144U
#define MOST_CHECKED_TRIANGLES 50000000U

/* Spots on the surface, and which of some places in the air each of them sees. Even spots are
 * spread by the number of triangles, and so mark detail. Odd ones are spread by area, and mark
 * walls. */
typedef struct survey {
    const world *w;
    aabb64 box;
    dvec3 spots[SPOT_COUNT], places[PLACE_COUNT];
    size_t pieces[SPOT_COUNT];
    uint8_t masks[SPOT_COUNT][PLACE_COUNT / 8];
} survey;

static bool sees(const survey *s, size_t place, size_t spot)
{
    return s->masks[spot][place / 8] >> place % 8 & 1;
}

static void triangle_corners(const piece *p, size_t triangle, dvec3 origin, dvec3 *corners)
{
    for (int k = 0; k < 3; k++)
        corners[k] = dvec3_sub(
            dvec3_transform(p->to_world.m, mesh_position(p->mesh, p->mesh->triangles[triangle][k])),
            origin);
}

/* Of a very dense world, every few triangles stand for all. */
static void spread_spots(survey *s, dvec3 origin)
{
    size_t count = 0;
    piece *pieces = world_pieces(s->w, &count);
    size_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += pieces[i].mesh->triangle_count;
    size_t stride = total / 1000000 + 1;
    double sums[2] = {0};
    for (int pass = 0; pass < 2; pass++) {
        double passed[2] = {0};
        size_t made[2] = {0};
        for (size_t i = 0, at = 0; i < count; at -= pieces[i++].mesh->triangle_count) {
            for (; at < pieces[i].mesh->triangle_count; at += stride) {
                dvec3 c[3];
                triangle_corners(&pieces[i], at, origin, c);
                dvec3 u = dvec3_sub(c[1], c[0]);
                dvec3 v = dvec3_sub(c[2], c[0]);
                passed[0]++;
                passed[1] += dvec3_length(dvec3_cross(u, v)) + DBL_MIN;
                for (size_t kind = 0; kind < 2 && pass; kind++) {
                    for (; 2.0 * (double)made[kind] + 1 < passed[kind] / sums[kind] * SPOT_COUNT;
                         made[kind]++) {
                        double along = sqrt(fmod(0.5 + 0.7548776662 * (double)made[kind], 1));
                        double across = fmod(0.5 + 0.5698402910 * (double)made[kind], 1);
                        s->pieces[2 * made[kind] + kind] = i;
                        s->spots[2 * made[kind] + kind] = dvec3_add_scaled(
                            dvec3_add_scaled(c[0], u, along * (1 - across)), v, along * across);
                    }
                }
            }
        }
        memcpy(sums, passed, sizeof sums);
    }
    free(pieces);
}

/* Evenly through the box, by steps of the generalised golden ratio (Roberts' R3). */
static void spread_places(survey *s)
{
    dvec3 size = dvec3_sub(s->box.high, s->box.low);
    for (uint32_t i = 0; i < PLACE_COUNT; i++)
        s->places[i] = dvec3_add(s->box.low, dvec3_make(size.x * fmod(0.5 + 0.8191725134 * i, 1),
                                                        size.y * fmod(0.5 + 0.6710436067 * i, 1),
                                                        size.z * fmod(0.5 + 0.5497004779 * i, 1)));
}

static bool ask(const placed_scene *placed, const afsm_light_desc *shape,
                const afsm_query_desc *query, problem *why)
{
    afsm_light *light = NULL;
    bool is_answered =
        succeeded(afsm_light_create(placed->context, shape, &light), placed->context, why) &&
        succeeded(afsm_query(placed->scene, light, query), placed->context, why);
    afsm_light_destroy(light);
    return is_answered;
}

static bool find_masks(survey *s, const placed_scene *placed, uint32_t place_count, problem *why)
{
    afsm_light_desc shape = {sizeof shape, AFSM_LIGHT_SAMPLES, place_count,
                             .samples = {s->places, .format = AFSM_FORMAT_FLOAT64}};
    afsm_query_desc query = {sizeof query,
                             SPOT_COUNT,
                             {s->spots, .format = AFSM_FORMAT_FLOAT64},
                             .masks = {s->masks, .stride = sizeof *s->masks}};
    return ask(placed, &shape, &query, why);
}

/* The share of all directions in which a place sees out. */
static bool find_openness(const survey *s, const placed_scene *placed, size_t place, float *share,
                          problem *why)
{
    afsm_light_desc shape = {sizeof shape, AFSM_LIGHT_SPHERE,
                             .radius = 1e3 * dvec3_length(aabb64_half(s->box))};
    shape.radius = min_d(shape.radius, 0.1 * AFSM_MAX_COORDINATE);
    dvec3_store(shape.position, s->places[place]);
    afsm_query_desc query = {sizeof query,
                             1,
                             {&s->places[place], .format = AFSM_FORMAT_FLOAT64},
                             .fractions.data = share};
    return ask(placed, &shape, &query, why);
}

/* From 0 at the bottom of the box to 1 at its top. */
static double height_share(const survey *s, dvec3 p)
{
    double height = dvec3_dot(dvec3_sub(s->box.high, s->box.low), s->w->up);
    return height > 0 ? dvec3_dot(dvec3_sub(p, s->box.low), s->w->up) / height : 0.5;
}

static double clearance(const survey *s, size_t place)
{
    double nearest = INFINITY;
    for (size_t i = 0; i < SPOT_COUNT; i++)
        nearest = min_d(nearest, dvec3_length(dvec3_sub(s->spots[i], s->places[place])));
    return nearest;
}

typedef struct outlook {
    size_t place;
    camera_frame frame;
    double score;
    double detail; /* the share of the triangles that it shows */
    double depth;  /* their mean distance */
} outlook;

/* Which cell of a grid over the picture a point is in, or -1. */
static int cell_of(const camera_frame *frame, dvec3 offset)
{
    double depth = dvec3_dot(offset, frame->forward);
    double x = dvec3_dot(offset, frame->right) / dvec3_dot(frame->right, frame->right);
    double y = dvec3_dot(offset, frame->up) / dvec3_dot(frame->up, frame->up);
    if (!(fabs(x) < 0.999 * depth && fabs(y) < 0.999 * depth))
        return -1;
    return (int)(GRID_SIDE * (1 + y / depth) / 2) * GRID_SIDE +
           (int)(GRID_SIDE * (1 + x / depth) / 2);
}

/* A good view shows much of the surface, all over the picture, from where a visitor might stand. */
static outlook judge(const survey *s, size_t place, int heading, double aspect)
{
    dvec3 up = s->w->up;
    camera view = {.target =
                       rotate_about(dvec3_make(1, 0, 0), up, 2 * M_PI * heading / HEADING_COUNT),
                   .fov = INSIDE_FOV};
    outlook seen = {place, .frame = camera_frame_make(&view, up, aspect)};
    double cells[GRID_SIDE * GRID_SIDE] = {0};
    double count = 0;
    for (size_t i = 0; i < SPOT_COUNT; i++) {
        dvec3 offset = dvec3_sub(s->spots[i], s->places[place]);
        int cell = sees(s, place, i) ? cell_of(&seen.frame, offset) : -1;
        if (cell < 0)
            continue;
        cells[cell]++;
        count++;
        seen.detail += i % 2 ? 0 : 2.0 / SPOT_COUNT;
        seen.depth += dvec3_dot(offset, seen.frame.forward);
    }
    seen.depth /= max_d(count, 1);
    for (size_t i = 0; i < COUNT_OF(cells); i++)
        seen.score += sqrt(cells[i]);
    seen.score *= 1.5 - height_share(s, s->places[place]);
    return seen;
}

/* Places within the box but outside the building see the spots that the outside camera saw. */
static outlook best_outlook(const survey *s, const bool *is_outer, double aspect)
{
    outlook best = {0};
    for (size_t place = 0; place < PLACE_COUNT; place++) {
        double outer = 0;
        double all = 1;
        for (size_t i = 0; i < SPOT_COUNT; i++) {
            all += sees(s, place, i);
            outer += sees(s, place, i) && is_outer[i];
        }
        for (int heading = 0; heading < HEADING_COUNT; heading++) {
            outlook seen = judge(s, place, heading, aspect);
            seen.score *= 1 - outer / all;
            best = seen.score > best.score ? seen : best;
        }
    }
    return best;
}

/* It lights much of what is seen, from above and far enough from the eye for its shadows to show,
 * and keeps clear of the walls, which it would burn out. */
static void place_lamp(const survey *s, const outlook *seen, dvec3 origin, scene_light *lamp)
{
    dvec3 eye = s->places[seen->place];
    double best = -1;
    for (size_t place = 0; place < PLACE_COUNT; place++) {
        double lit = 0;
        for (size_t i = 0; i < SPOT_COUNT; i++)
            lit += sees(s, place, i) && sees(s, seen->place, i) &&
                   cell_of(&seen->frame, dvec3_sub(s->spots[i], eye)) >= 0;
        double room = clearance(s, place);
        double apart = min_d(dvec3_length(dvec3_sub(s->places[place], eye)) / seen->depth, 0.8);
        double height = height_share(s, s->places[place]);
        double score = lit * room * apart * height * (1.15 - height);
        if (score <= best)
            continue;
        best = score;
        dvec3_store(lamp->shape.position, dvec3_add(s->places[place], origin));
        lamp->shape.radius = 0.2 * room;
    }
}

/* Spots of one kind come piece by piece. */
static size_t count_pieces_seen(const survey *s, size_t place)
{
    size_t count = 0;
    for (size_t i = 0, last = SIZE_MAX; i < SPOT_COUNT; i += 2) {
        count += sees(s, place, i) && s->pieces[i] != last;
        last = sees(s, place, i) ? s->pieces[i] : last;
    }
    return count;
}

viewpoint_plan viewpoint_plan_for(const world *w, viewpoint wanted, bool has_users_camera)
{
    bool is_free = !w->is_composed && w->view.fov == 0;
    return (viewpoint_plan){wanted == VIEWPOINT_AUTO && !is_free ? VIEWPOINT_OUTSIDE : wanted,
                            !w->is_composed && w->view.fov > 0 && !has_users_camera};
}

static bool shows_nothing(const world *w, const placed_scene *placed, double aspect, bool *is_empty,
                          problem *why)
{
    afsm_items_desc desc = {sizeof desc,
                            (uint32_t)min_d(ceil(CHECKED_ROWS * aspect), 16 * CHECKED_ROWS),
                            CHECKED_ROWS, .scene = placed->scene};
    camera_aim_items(&w->view, w->up, placed->origin, &desc);
    size_t count = (size_t)desc.width * desc.height;
    uint32_t *ids = allocate(count, sizeof *ids);
    afsm_items *items = NULL;
    bool is_drawn =
        succeeded(afsm_items_create(placed->context, &items), placed->context, why) &&
        succeeded(afsm_items_build(items, &desc), placed->context, why) &&
        succeeded(afsm_items_read_ids(items, &(afsm_output){.data = ids}), placed->context, why);
    size_t covered = 0;
    for (size_t i = 0; i < count; i++)
        covered += ids[i] != AFSM_NO_ID;
    *is_empty = (double)covered < LEAST_COVERED * (double)count;
    afsm_items_destroy(items);
    free(ids);
    return is_drawn;
}

/* Replaces a file's camera that shows nothing, and then has the plan choose as if there were none.
 */
static bool check_camera(world *w, const placed_scene *placed, double aspect, viewpoint_plan *plan,
                         problem *why)
{
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    size_t triangles = 0;
    for (size_t i = 0; i < count; i++)
        triangles += pieces[i].mesh->triangle_count;
    free(pieces);
    bool is_empty = false;
    if (triangles <= MOST_CHECKED_TRIANGLES && !shows_nothing(w, placed, aspect, &is_empty, why))
        return false;
    if (!is_empty)
        return true;
    tell("note: the file's camera shows next to nothing of it; afsm places another");
    w->view.fov = 0;
    scene_light *placed_light = world_placed_light(w);
    world_fill_in_around(w, world_subject_bounds(w), aspect);
    if (placed_light) {
        world_remove_light(w, (size_t)(placed_light - w->lights));
        world_place_light(w, world_subject_bounds(w))->color = PLACED_LIGHT_COLOR;
    }
    plan->wanted = VIEWPOINT_AUTO;
    return true;
}

bool world_choose_viewpoint(world *w, const placed_scene *placed, viewpoint_plan plan,
                            double aspect, problem *why)
{
    /* An animated camera may look away for a while. */
    if (plan.checks_camera && !world_moves_camera(w) &&
        !check_camera(w, placed, aspect, &plan, why))
        return false;
    viewpoint wanted = plan.wanted;
    aabb64 box = wanted == VIEWPOINT_OUTSIDE ? aabb64_empty() : world_subject_bounds(w);
    if (aabb64_is_empty(box))
        return true;
    survey *s = allocate(1, sizeof *s);
    s->w = w;
    s->box = aabb64_make(dvec3_sub(box.low, placed->origin), dvec3_sub(box.high, placed->origin));
    spread_spots(s, placed->origin);
    s->places[0] = dvec3_sub(camera_outside(box, w->up, aspect).eye, placed->origin);
    /* From the street, which sees the walls and not into an open roof. */
    s->places[1] = dvec3_add_scaled(
        s->places[0], w->up, dvec3_dot(dvec3_sub(aabb64_centre(s->box), s->places[0]), w->up));
    bool is_done = find_masks(s, placed, 2, why);
    bool is_outer[SPOT_COUNT];
    double detail = 0;
    for (size_t i = 0; i < SPOT_COUNT; i++) {
        is_outer[i] = sees(s, 0, i);
        detail += is_outer[i] && i % 2 == 0 ? 2.0 / SPOT_COUNT : 0;
    }
    outlook best = {0};
    if (is_done && (wanted == VIEWPOINT_INSIDE ||
                    (detail < LITTLE_SEEN && count_pieces_seen(s, 1) < FACADE_PIECES))) {
        spread_places(s);
        is_done = find_masks(s, placed, PLACE_COUNT, why);
        best = is_done ? best_outlook(s, is_outer, aspect) : best;
    }
    float openness = 1;
    is_done = is_done && (best.score == 0 || find_openness(s, placed, best.place, &openness, why));
    bool is_better = best.detail > INSIDE_GAIN * detail && openness < MOST_OPEN;
    if (is_done && best.score > 0 && (wanted == VIEWPOINT_INSIDE || is_better)) {
        dvec3 eye = dvec3_add(s->places[best.place], placed->origin);
        w->view =
            (camera){eye, dvec3_add_scaled(eye, best.frame.forward, best.depth), .fov = INSIDE_FOV};
        w->camera_follows = 0;
        if (world_placed_light(w))
            place_lamp(s, &best, placed->origin, world_placed_light(w));
    } else if (is_done && wanted == VIEWPOINT_INSIDE) {
        tell("warning: the scene has no inside to look from");
    }
    free(s);
    return is_done;
}
