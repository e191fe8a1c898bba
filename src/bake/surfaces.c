#include "bake/surfaces.h"
#include "scene/objects.h"

#include <stdlib.h>

/* A face lets a point through within 2 roundings of its plane. This many clear one that folds away
 * by 2 degrees. Below that lies a thousandth of a cosine's weight, and only along the edge. */
#define HAIR_ROUNDINGS 64
/* A neighbour may be coarser than a face itself, and at worst as coarse as anything in the world.
 * That is allowed for up to this share of the face's height. */
#define WIDEST_HAIR 0x1p-10
/* Normals that lean by less are those of a flat face, with the rounding of a file's few digits. */
#define FLAT_SINE 1e-3

static dvec3 rounding_of(const piece *p, dvec3 magnitude)
{
    /* The doubles' own count for a point and a transform, which take about 16 roundings. */
    dvec3 size = dvec3_transform_size(p->to_world.m, magnitude);
    double in_doubles = 16 * DOUBLE_ROUNDOFF *
                        (dvec3_max_norm(size) + dvec3_max_norm(transform_column(&p->to_world, 3)));
    return dvec3_add_scaled(dvec3_make(in_doubles, in_doubles, in_doubles), size,
                            p->mesh->precise ? 0 : FLOAT_ROUNDOFF);
}

static dvec3 coarsest_rounding(const piece *pieces, size_t count, size_t mesh_count)
{
    dvec3 *magnitudes = allocate(mesh_count, sizeof *magnitudes);
    dvec3 coarsest = {0};
    for (const piece *p = pieces; p < pieces + count; p++) {
        dvec3 *own = &magnitudes[p->mesh_number];
        if (dvec3_max_norm(*own) == 0)
            *own = aabb64_magnitude(mesh_bounds(p->mesh));
        coarsest = dvec3_max(coarsest, rounding_of(p, *own));
    }
    free(magnitudes);
    return coarsest;
}

static bool name_the_objects(const object_list *objects, const char *wanted, problem *why)
{
    enum {
        MOST_NAMES = 12
    };
    problem_set(why, false, "no object is named \"%s\"; the scene has", wanted);
    for (size_t i = 0; i < min_size(objects->count, MOST_NAMES); i++)
        problem_set(why, false, "%s%s \"%.60s\"", why->text, i ? "," : "", objects->names[i]);
    return FAIL(why, "%s%s", why->text,
                objects->count > MOST_NAMES ? " and more, which afsm count lists" : "");
}

/* Earlier releases knew an OBJ file's objects by the first word of their names. That still finds
 * one, unless it could mean several. */
static const char *whole_name(const object_list *objects, const char *wanted)
{
    const char *found = NULL;
    bool is_ambiguous = false;
    size_t length = strlen(wanted);
    for (size_t i = 0; i < objects->count; i++) {
        const char *name = objects->names[i];
        if (strncmp(name, wanted, length) != 0 || !strchr(" \t", name[length]))
            continue;
        is_ambiguous |= !name[length] || (found && strcmp(found, name) != 0);
        found = name;
    }
    return found && !is_ambiguous ? found : wanted;
}

bool surfaces_make(const world *w, const char *object, surfaces *s, problem *why)
{
    size_t count = 0;
    surfaces all = {w, .pieces = world_pieces(w, &count)};
    all.piece_count = count;
    all.rounding = coarsest_rounding(all.pieces, count, world_mesh_count(w));
    object_list objects = objects_of(w);
    object = object ? whole_name(&objects, object) : NULL;
    bool *is_chosen = allocate(count, sizeof *is_chosen);
    for (size_t i = 0; i < count; i++)
        is_chosen[i] = !object || strcmp(objects.names[objects.of_piece[i]], object) == 0;
    *s = surfaces_choose(&all, is_chosen);
    free(is_chosen);
    surfaces_free(&all);
    bool is_found = s->piece_count > 0 || (object ? name_the_objects(&objects, object, why)
                                                  : FAIL(why, "the scene has no triangles"));
    objects_free(&objects);
    return is_found &&
           (surfaces_triangle_count(s) <= AFSM_MAX_TRIANGLES ||
            FAIL(why, "the scene's instances have %zu triangles to bake, past the limit of %u",
                 surfaces_triangle_count(s), AFSM_MAX_TRIANGLES));
}

surfaces surfaces_choose(const surfaces *s, const bool *is_chosen)
{
    surfaces chosen = {s->scene, allocate(s->piece_count, sizeof *s->pieces), 0,
                       allocate(s->piece_count + 1, sizeof *s->first_triangles), s->rounding};
    for (size_t i = 0; i < s->piece_count; i++) {
        if (!is_chosen[i])
            continue;
        chosen.first_triangles[chosen.piece_count + 1] =
            surfaces_triangle_count(&chosen) + s->pieces[i].mesh->triangle_count;
        chosen.pieces[chosen.piece_count++] = s->pieces[i];
    }
    return chosen;
}

void surfaces_free(surfaces *s)
{
    free(s->pieces);
    free(s->first_triangles);
    *s = (surfaces){0};
}

size_t surfaces_find(const surfaces *s, size_t triangle)
{
    size_t low = 0;
    for (size_t high = s->piece_count; high - low > 1;) {
        size_t middle = (low + high) / 2;
        *(s->first_triangles[middle] <= triangle ? &low : &high) = middle;
    }
    return low;
}

/* The front is where the file's normals point, or else where the corners run anticlockwise. */
static dvec3 front_of(const mesh *m, const uint32_t *corners)
{
    dvec3 first = mesh_position(m, corners[0]);
    dvec3 normal = dvec3_normalize(dvec3_cross(dvec3_sub(mesh_position(m, corners[1]), first),
                                               dvec3_sub(mesh_position(m, corners[2]), first)));
    double agreement = 0;
    for (int k = 0; k < 3 && m->normals; k++)
        agreement += dvec3_dot(normal, fvec3_widen(m->normals[corners[k]]));
    return dvec3_scale(normal, agreement < 0 ? -1 : 1);
}

facet facet_make(const surfaces *s, const piece *p, size_t triangle)
{
    const uint32_t *corners = p->mesh->triangles[triangle];
    facet f = {.normal = transform_normal(&p->to_world, front_of(p->mesh, corners))};
    dvec3 magnitude = {0};
    for (int k = 0; k < 3; k++) {
        f.corners[k] = dvec3_transform(p->to_world.m, mesh_position(p->mesh, corners[k]));
        f.corner_normals[k] = f.normal;
        magnitude = dvec3_max(magnitude, dvec3_abs(mesh_position(p->mesh, corners[k])));
    }
    for (int k = 0; k < 3; k++) {
        dvec3 edge = dvec3_sub(f.corners[(k + 2) % 3], f.corners[(k + 1) % 3]);
        dvec3 across = dvec3_normalize(dvec3_cross(f.normal, edge));
        double height = max_d(
            fabs(dvec3_dot(across, dvec3_sub(f.corners[k], f.corners[(k + 1) % 3]))), DBL_MIN);
        /* Any plane through the edge has a normal that is made of these two. */
        dvec3 reach =
            dvec3_scale(dvec3_add(dvec3_abs(across), dvec3_abs(f.normal)), HAIR_ROUNDINGS);
        f.margins[k] = min_d(max_d(dvec3_dot(reach, rounding_of(p, magnitude)) / height,
                                   min_d(dvec3_dot(reach, s->rounding) / height, WIDEST_HAIR)),
                             1.0 / 3);
    }
    return f;
}

void facet_smooth(facet *f, const piece *p, size_t triangle)
{
    const mesh *m = p->mesh;
    for (int k = 0; k < 3 && m->normals; k++) {
        dvec3 given =
            transform_normal(&p->to_world, fvec3_widen(m->normals[m->triangles[triangle][k]]));
        f->corner_normals[k] = dvec3_dot(given, f->normal) > 0 ? given : f->normal;
    }
    double convexity = 0;
    for (int k = 0; k < 3; k++) {
        dvec3 outwards = dvec3_add(dvec3_sub(f->corners[k], f->corners[(k + 1) % 3]),
                                   dvec3_sub(f->corners[k], f->corners[(k + 2) % 3]));
        convexity += dvec3_dot(dvec3_normalize(outwards), f->corner_normals[k]);
        f->bend = max_d(f->bend, dvec3_length(dvec3_cross(f->corner_normals[k], f->normal)));
    }
    f->bend = convexity > FLAT_SINE ? f->bend : 0;
}

/* The mean of the point's projections onto the corners' tangent planes, where it is below those
 * (Hanika, "Hacking the Shadow Terminator", 2021). */
dvec3 facet_lift(const facet *f, const double *weights, dvec3 point)
{
    dvec3 lift = {0};
    for (int k = 0; k < 3; k++) {
        double depth = dvec3_dot(dvec3_sub(f->corners[k], point), f->corner_normals[k]);
        lift = dvec3_add_scaled(lift, f->corner_normals[k], weights[k] * max_d(depth, 0));
    }
    return lift;
}

dvec3 facet_point(const facet *f, const double *weights)
{
    double spare = 1 - f->margins[0] - f->margins[1] - f->margins[2];
    double excess[3];
    for (int k = 0; k < 3; k++)
        excess[k] = max_d(weights[k] - f->margins[k], 0);
    double scale = spare / max_d(excess[0] + excess[1] + excess[2], DBL_EPSILON);
    dvec3 way = {0};
    for (int k = 1; k < 3; k++)
        way = dvec3_add_scaled(way, dvec3_sub(f->corners[k], f->corners[0]),
                               f->margins[k] + excess[k] * scale);
    return dvec3_add(f->corners[0], way);
}
