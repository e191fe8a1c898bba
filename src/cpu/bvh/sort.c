/* Sorts a set's triangles by size class, and within each class along a Morton curve. That is
 * cheaper than the GPU's Hilbert curve, and as good here, since build.c splits ranges where the
 * curve jumps. */
#include "cpu/bvh/sort.h"
#include "core/context/thread_pool.h"

#define JOB_CASTERS 1024U
#define DIGIT_BITS 11
#define DIGITS (1U << DIGIT_BITS)
#define DIGIT_COUNT ((CASTER_KEY_BITS + DIGIT_BITS - 1) / DIGIT_BITS)

typedef struct keyed_triangle {
    uint64_t key;
    uint32_t number;
} keyed_triangle;

_Static_assert(2 * sizeof(keyed_triangle) + sizeof(bvh_primitive) * 12 / 5 <= sizeof(caster),
               "the sort fits in the casters' memory");

typedef struct sort_job {
    const triangle_set *set;
    caster_space space;
    caster_grid grids[2]; /* for the inliers, and for the outliers */
    float mean_octave;
    keyed_triangle *keyed;
    aabb *boxes;
    bvh_primitive *sorted;
} sort_job;

/* The mean caster_octave, from a sample of about 1024 casters. */
static float mean_octave(const triangle_set *set, const caster_space *space)
{
    float sum = 0;
    float count = 0;
    for (uint32_t triangle = 0; triangle < set->caster_count;
         triangle += set->caster_count / 1024 | 1) {
        caster c = set_caster(set, triangle);
        sum += caster_has_area(&c) ? (float)caster_octave(&c, space) : 0;
        count += caster_has_area(&c) ? 1.0F : 0;
    }
    return sum / max_f(count, 1);
}

static void key_triangles(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const sort_job sort = *(const sort_job *)job;
    const caster_space *space = &sort.space;
    uint32_t end = min_u32((part + 1) * JOB_CASTERS, sort.set->caster_count);
    for (uint32_t triangle = part * JOB_CASTERS; triangle < end; triangle++) {
        const placement *p =
            placement_find(sort.set->placements.data, sort.set->placement_count, triangle);
        const uint32_t *index = p->indices + 3 * (size_t)(triangle - p->first_triangle);
        dvec3 corner[3];
        AFSM_UNROLL
        for (int k = 0; k < 3; k++)
            corner[k] = dvec3_transform(p->transform, p->vertices[index[k]]);
        aabb64 box =
            aabb64_grow(aabb64_grow(aabb64_make(corner[0], corner[0]), corner[1]), corner[2]);
        bool is_outlier = space->outlier_scale > 0 && !aabb64_holds(space->inliers, box);
        uint32_t octave = size_octave(dvec3_max_norm(dvec3_sub(box.high, box.low)), space);
        dvec3 cell = caster_cell(corner, &sort.grids[is_outlier], space);
        sort.keyed[triangle] =
            (keyed_triangle){size_class_key(octave, sort.mean_octave, is_outlier) |
                                 morton3((uint32_t)cell.x, (uint32_t)cell.y, (uint32_t)cell.z),
                             triangle};
        double scale = is_outlier ? space->outlier_scale : space->scale;
        sort.boxes[triangle] = (aabb){fvec3_local(box.low, space->origin, scale),
                                      fvec3_local(box.high, space->origin, scale)};
    }
}

/* An LSD radix sort. Returns whichever of the two arrays holds the result. */
static keyed_triangle *sort_by_key(keyed_triangle *from, keyed_triangle *to, uint32_t count)
{
    for (int digit = 0; digit < DIGIT_COUNT; digit++) {
        int shift = digit * DIGIT_BITS;
        uint32_t starts[DIGITS] = {0};
        for (uint32_t i = 0; i < count; i++)
            starts[from[i].key >> shift & (DIGITS - 1)]++;
        counts_to_starts(starts, DIGITS);
        for (uint32_t i = 0; i < count; i++)
            to[starts[from[i].key >> shift & (DIGITS - 1)]++] = from[i];
        keyed_triangle *sorted = to;
        to = from;
        from = sorted;
    }
    return from;
}

static void gather_boxes(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const sort_job *sort = job;
    uint32_t end = min_u32((part + 1) * JOB_CASTERS, sort->set->caster_count);
    for (uint32_t i = part * JOB_CASTERS; i < end; i++) {
        keyed_triangle keyed = sort->keyed[i];
        sort->sorted[i] = (bvh_primitive){keyed.key, sort->boxes[keyed.number], keyed.number, 1};
    }
}

bvh_primitive *afsm_sort_triangles(const triangle_set *set, const caster_space *space, void *memory)
{
    uint32_t count = set->caster_count;
    keyed_triangle *keyed = memory;
    bvh_primitive *sorted = (bvh_primitive *)(keyed + 2 * (size_t)count);
    sort_job job = {
        set,
        *space,
        {caster_grid_make(space, false), caster_grid_make(space, space->outlier_scale > 0)},
        mean_octave(set, space),
        keyed,
        (aabb *)(sorted + count),
        sorted};
    afsm_parallel_for(set->context, divide_up(count, JOB_CASTERS), key_triangles, &job);
    job.keyed = sort_by_key(keyed, keyed + count, count);
    afsm_parallel_for(set->context, divide_up(count, JOB_CASTERS), gather_boxes, &job);
    return sorted;
}
