#include "bake/texels.h"
#include "base/assert.h"

/* Texels are asked square by square, so that a batch's points are neighbours. */
#define SQUARE_SIDE 64U

typedef struct texel_walk {
    const surfaces *s;
    const atlas *a;
    uint32_t side; /* a texel has this many points squared */
    sensor_batch batch;
    uint32_t triangle; /* the last owner, which most texels share */
    facet in_world;
    chart_triangle in_picture;
} texel_walk;

/* The normal of a corner's edge, over the corner's height, is the gradient of its weight. */
static void find_tangents(facet *f, const chart_triangle *t)
{
    for (int k = 1; k < 3; k++) {
        dvec3 edge = dvec3_scale(dvec3_sub(f->corners[k], f->corners[0]), 1 / t->heights[k]);
        f->tangents[0] = dvec3_add_scaled(f->tangents[0], edge, t->normals[k].x);
        f->tangents[1] = dvec3_add_scaled(f->tangents[1], edge, -t->normals[k].y);
    }
}

static void add_texel(texel_walk *w, uint32_t x, uint32_t y, float *values)
{
    size_t texel = (size_t)y * w->a->width + x;
    uint32_t owner = w->a->owners[texel];
    if (owner == NO_TRIANGLE)
        return;
    if (owner != w->triangle) {
        size_t number = surfaces_find(w->s, owner);
        size_t own = owner - w->s->first_triangles[number];
        w->in_world = facet_make(w->s, &w->s->pieces[number], own);
        facet_smooth(&w->in_world, &w->s->pieces[number], own);
        (void)chart_triangle_make(w->a, w->s->pieces[number].mesh, own, &w->in_picture);
        find_tangents(&w->in_world, &w->in_picture);
        w->triangle = owner;
    }
    /* A grid that is sheared, so that no two of its points share a row or a column. */
    uint32_t count = w->side * w->side;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t row = (i % w->side + 1) * w->side - 1 - i / w->side;
        double weights[3];
        (void)chart_distance(&w->in_picture, x + (i + 0.5) / count, y + (row + 0.5) / count,
                             weights);
        sensors_add(
            &w->batch, &w->in_world, weights,
            (sensor_targets){{&values[texel * w->batch.question->columns]}, {1 / (float)count}});
    }
}

/* One sweep of a chamfer transform (Borgefors 1986), with steps of 3 and 4. It runs from the first
 * texel, or with a `way` of -1 from the last. */
static void sweep_gutters(atlas *a, float *values, ptrdiff_t columns, ptrdiff_t way)
{
    static const int neighbours[4][3] = {{-1, 0, 3}, {-1, -1, 4}, {0, -1, 3}, {1, -1, 4}};
    uint32_t *distances = a->owners;
    ptrdiff_t width = a->width;
    ptrdiff_t texel = way > 0 ? 0 : width * a->height - 1;
    for (ptrdiff_t y = 0; y < a->height; y++) {
        for (ptrdiff_t x = 0; x < width; x++, texel += way) {
            for (int i = 0; i < 4 && distances[texel] > 0; i++) {
                const int *n = neighbours[i];
                ptrdiff_t other = texel + way * (n[1] * width + n[0]);
                if (x + n[0] < 0 || x + n[0] >= width || y + n[1] < 0 ||
                    distances[other] + (uint32_t)n[2] >= distances[texel])
                    continue;
                distances[texel] = distances[other] + (uint32_t)n[2];
                memcpy(&values[texel * columns], &values[other * columns],
                       (size_t)columns * sizeof *values);
            }
        }
    }
}

bool bake_texels(const bake_question *question, const surfaces *s, atlas *a, float *values,
                 problem *why)
{
    AFSM_ASSERT(a->owned_count > 0);
    uint32_t side = question->supersampling ? question->supersampling : 1;
    texel_walk w = {s, a, side, sensors_start(question, a->owned_count * side * side),
                    .triangle = NO_TRIANGLE};
    for (uint32_t top = 0; top < a->height; top += SQUARE_SIDE)
        for (uint32_t left = 0; left < a->width; left += SQUARE_SIDE)
            for (uint32_t y = top; y < min_u32(top + SQUARE_SIDE, a->height); y++)
                for (uint32_t x = left; x < min_u32(left + SQUARE_SIDE, a->width); x++)
                    add_texel(&w, x, y, values);
    if (!sensors_finish(&w.batch, why))
        return false;
    for (size_t i = 0; i < (size_t)a->width * a->height; i++)
        a->owners[i] = a->owners[i] == NO_TRIANGLE ? INT32_MAX : 0;
    normalize_values(question, values, (size_t)a->width * a->height);
    sweep_gutters(a, values, (ptrdiff_t)question->columns, 1);
    sweep_gutters(a, values, (ptrdiff_t)question->columns, -1);
    return true;
}
