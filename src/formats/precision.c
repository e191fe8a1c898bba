#include "formats/precision.h"
#include "base/bulk.h"
#include "base/rows.h"

#include <stdlib.h>

/* This many times its own size from the origin, a mesh has lost six bits of each float. */
#define FAR_OFF 64
/* Within this many, it has lost two at most. */
#define NEAR_ORIGIN 4
/* From here on, numbers are taken for map coordinates in metres or feet, ... */
#define MAP_MAGNITUDE 1e5
/* ... which are to be kept to this, or else to this share of their triangle. */
#define MAP_PRECISION 0x1p-11
#define SHARE_OF_TRIANGLE 0x1p-20

static bool is_far_off(dvec3 centre, double radius)
{
    return dvec3_max_norm(centre) > FAR_OFF * radius;
}

static aabb64 bounds_of(vertex_list vertices)
{
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < vertices.count; i++)
        box = aabb64_grow(box, vertices.places[i]);
    return box;
}

/* The middle of all, or of the bulk when the file holds something else as well. */
static dvec3 origin_for(vertex_list vertices)
{
    aabb64 box = bounds_of(vertices);
    if (is_far_off(aabb64_centre(box), dvec3_max_norm(aabb64_half(box))))
        return aabb64_centre(box);
    bulk_sample sample = {0};
    for (uint32_t i = 0; i < BULK_SAMPLES; i++) {
        size_t pick = bulk_pick(i, vertices.count);
        sample.boxes[i] =
            pick < vertices.count ? cube_around(vertices.places[pick], 0) : aabb64_empty();
    }
    bulk_find(&sample, 0, 1);
    return sample.found.radius > 0 && is_far_off(sample.found.centre, sample.found.radius)
               ? sample.found.centre
               : (dvec3){0};
}

bool needs_doubles(vertex_list vertices)
{
    for (size_t i = 0; i < vertices.count; i++)
        if (!is_usable_vector(vertices.places[i]))
            return false;
    return vertices.count > 0 &&
           (dvec3_max_norm(aabb64_magnitude(bounds_of(vertices))) > MAP_MAGNITUDE ||
            dvec3_max_norm(origin_for(vertices)) > 0);
}

static bool check_vertex(dvec3 v, problem *why)
{
    return is_usable_vector(v) || FAIL(why, "has a vertex at (%g, %g, %g)", v.x, v.y, v.z);
}

bool vertex_pool_make(vertex_list list, bool keeps_numbers, model *m, vertex_pool *pool,
                      problem *why)
{
    *pool = (vertex_pool){list, needs_doubles(list), .keeps_numbers = keeps_numbers};
    if (pool->needs_doubles)
        pool->origin = origin_for(list);
    m->listed = keeps_numbers ? allocate(list.count, sizeof *m->listed) : NULL;
    for (; m->listed_count < list.count && keeps_numbers; m->listed_count++)
        if (!check_vertex(m->listed[m->listed_count] = list.places[m->listed_count], why))
            return false;
    return true;
}

bool mesh_take_vertices(mesh *m, const vertex_pool *pool, const uint32_t *numbers, size_t count,
                        problem *why)
{
    m->look = material_default();
    m->vertex_count = count;
    m->positions = allocate(count, sizeof *m->positions);
    m->precise = pool->needs_doubles ? allocate(count, sizeof *m->precise) : NULL;
    m->listed_as = pool->keeps_numbers ? allocate(count, sizeof *m->listed_as) : NULL;
    for (size_t i = 0; i < count; i++) {
        AFSM_ASSERT(numbers[i] < pool->list.count);
        if (!check_vertex(pool->list.places[numbers[i]], why))
            return false;
        dvec3 place = dvec3_sub(pool->list.places[numbers[i]], pool->origin);
        m->positions[i] = fvec3_round(place);
        if (m->precise)
            m->precise[i] = place;
        if (m->listed_as)
            m->listed_as[i] = numbers[i];
    }
    return true;
}

static aabb64 triangle_bounds(const mesh *m, size_t triangle)
{
    aabb64 box = aabb64_empty();
    for (int k = 0; k < 3; k++)
        box = aabb64_grow(box, mesh_position(m, m->triangles[triangle][k]));
    return box;
}

/* Floats are better where they do: their allowance covers points that were written with as many
 * digits. All meshes go the same way, or their shared edges would crack. */
void drop_spare_digits(mesh *meshes, size_t count)
{
    if (count == 0)
        return;
    for (const mesh *m = meshes; m < meshes + count; m++) {
        for (size_t i = 0; i < m->triangle_count && m->precise; i++) {
            aabb64 box = triangle_bounds(m, i);
            if (FLOAT_ROUNDOFF * dvec3_max_norm(aabb64_magnitude(box)) >
                max_d(MAP_PRECISION, SHARE_OF_TRIANGLE * 2 * dvec3_max_norm(aabb64_half(box))))
                return;
        }
    }
    for (mesh *m = meshes; m < meshes + count; m++) {
        free(m->precise);
        m->precise = NULL;
    }
}

typedef struct rounding_loss {
    double loss, size;
} rounding_loss;

/* Any mesh has a few specks that rounding deforms. So a triangle counts if its loss is also large
 * in itself, or if most of its mesh shares its fate and a nearer origin would have spared them. */
static rounding_loss loss_of_part(const mesh *shape, const transform *placed, double move_loss)
{
    rounding_loss worst[2] = {{0, 0}, {0, 0}}; /* of those two kinds */
    size_t deformed = 0;
    double loss_near_origin =
        NEAR_ORIGIN * FLOAT_ROUNDOFF *
        dvec3_max_norm(dvec3_transform_size(placed->m, aabb64_half(mesh_bounds(shape))));
    for (size_t i = 0; i < shape->triangle_count; i++) {
        aabb64 box = triangle_bounds(shape, i);
        rounding_loss own = {move_loss + FLOAT_ROUNDOFF * dvec3_max_norm(dvec3_transform_size(
                                                              placed->m, aabb64_magnitude(box))),
                             2 * dvec3_max_norm(dvec3_transform_size(placed->m, aabb64_half(box)))};
        if (own.size > 0 && own.loss > max_d(1e-2, 1e-4 * own.size) && own.loss > worst[0].loss)
            worst[0] = own;
        if (own.size > 0 && own.loss > max_d(1e-3 * own.size, loss_near_origin) && deformed++ == 0)
            worst[1] = own;
        /* Rounding may have left it with no size at all. */
        if (own.size == 0 && own.loss > 1e-2 && worst[0].loss == 0)
            worst[0] = own;
    }
    return worst[worst[0].loss == 0 && 2 * deformed > shape->triangle_count];
}

void warn_of_rounding(const model *m, bool has_float_moves)
{
    rounding_loss worst = {0, 0};
    /* Of a mesh's many instances, one that is about as far out as an earlier one tells no more. */
    double *farthest = allocate(m->mesh_count, sizeof *farthest);
    for (const part *p = m->parts; p < m->parts + m->part_count; p++) {
        double move_loss = has_float_moves
                               ? FLOAT_ROUNDOFF * dvec3_max_norm(transform_column(&p->to_model, 3))
                               : 0;
        if (m->meshes[p->mesh].precise || move_loss + DBL_MIN <= farthest[p->mesh])
            continue;
        farthest[p->mesh] = 2 * (move_loss + DBL_MIN);
        rounding_loss own = loss_of_part(&m->meshes[p->mesh], &p->to_model, move_loss);
        worst = own.loss > worst.loss ? own : worst;
    }
    free(farthest);
    if (worst.loss > 0)
        tell("warning: %s: it lies so far from the origin that floats move its vertices by up to "
             "%.2g, where triangles are %.2g across; OBJ, PLY with doubles, and the nodes of glTF "
             "keep their precision",
             m->source, worst.loss, worst.size);
}
