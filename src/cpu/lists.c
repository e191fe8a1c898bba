/* Sorts points into per-texel lists by count, prefix sum and scatter (Sintorn et al. 2008, section
 * 3.1), and divides the lists into tasks. In place of the paper's atomicInc, the points are divided
 * into contiguous parts, and each part has counters of its own. */
#include "core/context/thread_pool.h"
#include "cpu/cpu.h"

#define MAX_PARTS 16U
#define LEAST_TASK_POINTS (TILE_POINTS / 16)
#define MAX_TEXEL_BITS 7U
#define PROJECT_POINTS 2048U
/* A list that is too long for one task is sorted into finer texels, by this many key bits at a
 * time. */
#define REFINE_BITS 8U

typedef struct lists_job {
    const cpu_device *device;
    cpu_batch *batch;
    key_function make_keys;
    uint32_t part_count;
    uint32_t part_points;
    uint32_t task_points;
    uint32_t shift; /* a key shifted right by this is its texel */
    uint32_t texel_count;
} lists_job;

/* A face's grid has 2^bits texels along each side. */
static uint32_t texel_bits(uint32_t point_count)
{
    uint32_t bits = 1;
    while (bits < MAX_TEXEL_BITS && POINTS_PER_TEXEL << 2 * bits < point_count)
        bits++;
    return bits;
}

static uint32_t part_count(const afsm_context *context, uint32_t point_count)
{
    return min_u32(min_u32(afsm_thread_count(context), MAX_PARTS),
                   divide_up(point_count, PROJECT_POINTS));
}

/* The most points in a task. Larger tasks make more compact tiles, but every thread needs
 * several. */
static uint32_t task_points(const afsm_context *context, uint32_t point_count)
{
    uint32_t per_thread = point_count / afsm_thread_count(context);
    return min_u32(min_u32(TILE_POINTS, LEAST_TASK_POINTS + per_thread / 4) +
                       per_thread / TASKS_PER_THREAD,
                   TASK_POINTS);
}

afsm_status afsm_cpu_reserve_lists(afsm_context *context, uint32_t point_count, bool is_sorted)
{
    cpu_device *device = context->backend_state;
    size_t texels = (size_t)(CUBE_FACES + 1) << 2 * texel_bits(point_count);
    /* Only a range of more than task_points is split, so each bit of the key splits at most
     * point_count / task_points ranges. The second factor bounds that quotient. The rest is room
     * for the faces, for the long lists that are replaced, and for lists of equal keys. */
    size_t tasks = (size_t)2 * (KEY_FACE_SHIFT + 2) *
                       (point_count / TILE_POINTS + 4 * afsm_thread_count(context)) +
                   CUBE_FACES + 1;
    TRY(afsm_reserve(context, &device->tasks, tasks, sizeof(task)));
    if (!is_sorted)
        return AFSM_OK;
    TRY(afsm_reserve(context, &device->keys, point_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &device->entries, point_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &device->spare_entries, point_count, sizeof(uint32_t)));
    return afsm_reserve(context, &device->counts, texels * part_count(context, point_count),
                        sizeof(uint32_t));
}

static uint32_t *part_counts(const lists_job *job, uint32_t part)
{
    return (uint32_t *)job->device->counts.data + (size_t)part * job->texel_count;
}

static void key_points(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const lists_job *job = argument;
    uint32_t first = part * PROJECT_POINTS;
    job->make_keys(job->batch, first, min_u32(PROJECT_POINTS, job->batch->point_count - first));
}

static void count_part(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const lists_job job = *(const lists_job *)argument;
    const uint32_t *keys = job.batch->keys;
    uint32_t *counts = memset(part_counts(&job, part), 0, job.texel_count * sizeof *counts);
    uint32_t end = min_u32((part + 1) * job.part_points, job.batch->point_count);
    for (uint32_t i = part * job.part_points; i < end; i++)
        if (keys[i] != KEY_DROPPED)
            counts[(keys[i] & ~CLIPPED_BY_HORIZON) >> job.shift]++;
}

/* An exclusive prefix sum: each count becomes the position at which its part writes into its
 * list. */
static void sum_counts(const lists_job *job)
{
    uint32_t total = 0;
    for (uint32_t texel = 0; texel < job->texel_count; texel++) {
        for (uint32_t part = 0; part < job->part_count; part++) {
            uint32_t *count = &part_counts(job, part)[texel];
            total += *count;
            *count = total - *count;
        }
    }
}

static void scatter_part(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const lists_job job = *(const lists_job *)argument;
    const uint32_t *keys = job.batch->keys;
    uint32_t *entries = job.batch->entries;
    uint32_t *next = part_counts(&job, part);
    uint32_t end = min_u32((part + 1) * job.part_points, job.batch->point_count);
    for (uint32_t i = part * job.part_points; i < end; i++)
        if (keys[i] != KEY_DROPPED)
            entries[next[(keys[i] & ~CLIPPED_BY_HORIZON) >> job.shift]++] =
                i | (keys[i] & CLIPPED_BY_HORIZON);
}

static void add_task(cpu_batch *batch, task work)
{
    AFSM_ASSERT(work.count > 0 && work.first + work.count <= batch->point_count);
    batch->tasks[atomic_fetch_add(&batch->task_count, 1)] = work;
}

/* Sorts one list by the next key bits below `shift`, and divides it into tasks. */
static void refine_list(const lists_job *job, task list, uint32_t shift);

/* Halves a range of lists, which are in Morton order, until each half fits a task. List i ends at
 * base + ends[i]. A single list that is too long is sorted by the key bits below `shift`. If
 * `shift` is -1 it becomes an oversized task instead, which refine_if_long replaces in parallel. */
static void split_into_tasks(const lists_job *job, task run, const uint32_t *ends,
                             uint32_t list_count, uint32_t base, int shift)
{
    AFSM_ASSERT(run.first + run.count == base + ends[list_count - 1]);
    if (run.count == 0)
        return;
    if (run.count <= job->task_points || (list_count == 1 && shift < 0)) {
        add_task(job->batch, run);
    } else if (list_count == 1) {
        refine_list(job, run, (uint32_t)shift);
    } else {
        uint32_t half = list_count / 2;
        uint32_t middle = base + ends[half - 1];
        split_into_tasks(job, (task){run.first, middle - run.first, run.face}, ends, half, base,
                         shift);
        split_into_tasks(job, (task){middle, run.first + run.count - middle, run.face}, ends + half,
                         half, base, shift);
    }
}

static void refine_list(const lists_job *job, task list, uint32_t shift)
{
    if (shift == 0) {
        for (uint32_t done = 0; done < list.count; done += job->task_points)
            add_task(job->batch, (task){list.first + done,
                                        min_u32(job->task_points, list.count - done), list.face});
        return;
    }
    uint32_t bits = min_u32(REFINE_BITS, shift);
    uint32_t digits = low_bits(bits);
    shift -= bits;
    const uint32_t *keys = job->batch->keys;
    uint32_t *entries = job->batch->entries + list.first;
    uint32_t *unsorted = (uint32_t *)job->device->spare_entries.data + list.first;
    memcpy(unsorted, entries, list.count * sizeof *entries);
    uint32_t next[1U << REFINE_BITS] = {0};
    for (uint32_t i = 0; i < list.count; i++)
        next[keys[unsorted[i] & ~CLIPPED_BY_HORIZON] >> shift & digits]++;
    counts_to_starts(next, digits + 1);
    for (uint32_t i = 0; i < list.count; i++)
        entries[next[keys[unsorted[i] & ~CLIPPED_BY_HORIZON] >> shift & digits]++] = unsorted[i];
    split_into_tasks(job, list, next, digits + 1, list.first, (int)shift);
}

/* Replaces an oversized task by smaller ones, and leaves it empty. */
static void refine_if_long(void *argument, uint32_t part, uint32_t thread)
{
    (void)thread;
    const lists_job *job = argument;
    task *list = &job->batch->tasks[part];
    if (list->count > job->task_points) {
        refine_list(job, *list, job->shift);
        list->count = 0;
    }
}

void afsm_cpu_make_lists(afsm_context *context, cpu_batch *batch, key_function make_keys,
                         uint32_t face_count)
{
    AFSM_ASSERT(batch->point_count > 0 && face_count <= CUBE_FACES + 1);
    const cpu_device *device = context->backend_state;
    uint32_t bits = texel_bits(batch->point_count);
    uint32_t face_texels = 1U << 2 * bits;
    lists_job job = {device,
                     batch,
                     make_keys,
                     part_count(context, batch->point_count),
                     .shift = KEY_FACE_SHIFT - 2 * bits,
                     .texel_count = face_count * face_texels};
    job.part_points = divide_up(batch->point_count, job.part_count);
    job.task_points = task_points(context, batch->point_count);
    batch->keys = device->keys.data;
    batch->entries = device->entries.data;
    batch->tasks = device->tasks.data;
    atomic_store(&batch->task_count, 0);

    double start = afsm_now_ms();
    afsm_parallel_for(context, divide_up(batch->point_count, PROJECT_POINTS), key_points, &job);
    double projected = afsm_now_ms();
    afsm_charge(context, AFSM_STAGE_PROJECT, projected - start);

    AFSM_ASSERT((size_t)job.part_count * job.texel_count * sizeof(uint32_t) <=
                device->counts.capacity);
    afsm_parallel_for(context, job.part_count, count_part, &job);
    sum_counts(&job);
    afsm_parallel_for(context, job.part_count, scatter_part, &job);
    const uint32_t *ends = part_counts(&job, job.part_count - 1);
    batch->list_ends = ends;
    batch->texel_shift = job.shift;
    for (uint32_t face = 0, first = 0; face < face_count; face++, ends += face_texels) {
        split_into_tasks(&job, (task){first, ends[face_texels - 1] - first, face}, ends,
                         face_texels, 0, -1);
        first = ends[face_texels - 1];
    }
    afsm_parallel_for(context, atomic_load(&batch->task_count), refine_if_long, &job);
    AFSM_ASSERT(atomic_load(&batch->task_count) * sizeof(task) <= device->tasks.capacity);
    afsm_charge(context, AFSM_STAGE_LISTS, afsm_now_ms() - projected);
}

void afsm_cpu_keep_order(afsm_context *context, cpu_batch *batch)
{
    const cpu_device *device = context->backend_state;
    batch->entries = NULL;
    batch->tasks = device->tasks.data;
    atomic_store(&batch->task_count, 0);
    /* The size is a multiple of a packet's 16 points, and gives every thread about 4 tasks or
     * more. */
    uint32_t size = min_u32(16 * divide_up(batch->point_count, 16 * 4 * afsm_thread_count(context)),
                            HARD_TASK_POINTS);
    for (uint32_t first = 0; first < batch->point_count; first += size)
        add_task(batch, (task){first, min_u32(size, batch->point_count - first), 0});
}
