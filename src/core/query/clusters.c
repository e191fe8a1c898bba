/* Splits a query whose points lie in clusters that are far apart.
 *
 * A query's floats are measured from one origin among its points, and no origin suits several
 * distant clusters. So each cluster, or group, is gathered into packed arrays and answered as a
 * query of its own. That changes no bit of the results. Points outside the light's range or cone
 * are written as dark during the gathering. A query with arrays in device memory is never split,
 * since the host cannot read them. */
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/query/outputs.h"
#include "core/scene/scene.h"

/* A group is separate if the other points are this many of its radii from its centre. */
#define GAP_RADII 0x1p9
/* Of the BULK_SAMPLES sampled points, a group needs at least this many, and so does the rest. */
#define LEAST_SAMPLED 4U
/* A query with fewer points is not split: gathering would cost more than treating the far points as
 * strays. */
#define LEAST_POINTS 256U
/* The remaining points are split repeatedly, into at most this many groups in all. */
#define MOST_GROUPS 8U
/* Points and results are gathered up to this many bytes at a time. */
#define GATHERED_BYTES (16U << 20)

typedef struct point_groups {
    /* A point belongs to the first box that holds it. The last group takes all other points, and
     * its box is not used. */
    aabb64 boxes[MOST_GROUPS];
    uint32_t count;
} point_groups;

static uint32_t group_of(const point_groups *groups, dvec3 p)
{
    uint32_t group = 0;
    while (group + 1 < groups->count && !aabb64_holds_point(groups->boxes[group], p))
        group++;
    return group;
}

/* Looks for a gap in the sampled points' distances from their centre. If there is one, this sets
 * *box around the points before the gap, removes them from the sample, and returns true. */
static bool find_group(bulk_sample *sample, aabb64 *box)
{
    /* This leaves each point's distance from the centre in `values`, and infinity for a point that
     * has been removed. */
    bulk_find(sample, 0, 1);
    double distances[BULK_SAMPLES];
    uint32_t count = 0;
    for (uint32_t i = 0; i < BULK_SAMPLES; i++) {
        distances[bulk_rank(sample, i)] = sample->values[i];
        count += sample->values[i] < INFINITY;
    }
    for (uint32_t near = LEAST_SAMPLED; near + LEAST_SAMPLED <= count; near++) {
        if (distances[near - 1] == 0 || distances[near] <= GAP_RADII * distances[near - 1])
            continue;
        *box = cube_around(sample->found.centre, 0.25 * distances[near]);
        for (uint32_t i = 0; i < BULK_SAMPLES; i++)
            sample->boxes[i] =
                aabb64_holds(*box, sample->boxes[i]) ? aabb64_empty() : sample->boxes[i];
        return true;
    }
    return false;
}

static point_groups find_groups(const afsm_query_desc *query)
{
    bulk_sample sample = {0};
    for (uint32_t i = 0; i < BULK_SAMPLES; i++)
        sample.boxes[i] = sample_point(query, i);
    point_groups groups = {.count = 1};
    while (groups.count < MOST_GROUPS && find_group(&sample, &groups.boxes[groups.count - 1]))
        groups.count++;
    return groups;
}

/* The state of a query that is answered in pieces. */
typedef struct gathering {
    const afsm_query_desc *whole;
    afsm_query_desc piece;     /* the current piece, whose arrays are packed copies */
    size_t *indices;           /* for each point of the piece, its index in the whole query */
    size_t capacity, answered; /* in points: the most in a piece, and those finished so far */
    const spot *lit;
} gathering;

static size_t row_bytes(const afsm_array *array)
{
    return !array->data ? 0 : array->format == AFSM_FORMAT_FLOAT64 ? sizeof(dvec3) : sizeof(fvec3);
}

/* Converts a piece's progress to the whole query's. The final call, with 1, is left to
 * answer_groups. */
static int report_piece(void *user, double done)
{
    const gathering *g = user;
    double points = (double)g->answered + done * (double)g->piece.point_count;
    return points < (double)g->whole->point_count &&
           g->whole->progress(g->whole->progress_user, points / (double)g->whole->point_count);
}

static afsm_status lay_out(afsm_context *context, gathering *g, const light_state *light,
                           buffer *memory)
{
    afsm_query_desc *piece = &g->piece;
    size_t bytes = sizeof(size_t);
    for (int i = 0; i < QUERY_INPUTS; i++)
        bytes += row_bytes(query_input(piece, i));
    for (int i = 0; i < QUERY_OUTPUTS; i++)
        bytes += query_output(piece, i)->stride =
            query_output(piece, i)->data ? query_row_bytes(light, i) : 0;
    /* An even number of rows keeps each array aligned for doubles. */
    g->capacity = (min_size(g->whole->point_count, GATHERED_BYTES / bytes) + 1) / 2 * 2;
    TRY(afsm_reserve(context, memory, g->capacity, bytes));
    g->indices = memory->data;
    char *next = (char *)(g->indices + g->capacity);
    for (int i = 0; i < QUERY_INPUTS; i++) {
        afsm_array *input = query_input(piece, i);
        input->stride = row_bytes(input);
        input->data = input->data ? next : NULL;
        next += input->stride * g->capacity;
    }
    for (int i = 0; i < QUERY_OUTPUTS; i++) {
        query_output(piece, i)->data = query_output(piece, i)->data ? next : NULL;
        next += query_output(piece, i)->stride * g->capacity;
    }
    AFSM_ASSERT(g->capacity > 0 && next == (char *)memory->data + g->capacity * bytes);
    piece->progress = piece->progress ? report_piece : NULL;
    piece->progress_user = g;
    return AFSM_OK;
}

static void write_dark(gathering *g, size_t index)
{
    afsm_query_desc *whole = (afsm_query_desc *)g->whole;
    for (int i = 0; i < QUERY_OUTPUTS; i++)
        if (query_output(whole, i)->data)
            memset(output_row(query_output(whole, i), index), 0,
                   query_output(&g->piece, i)->stride);
    g->answered++;
}

/* Gathers a group's points from index *next on, until the piece is full, and advances *next. */
static void gather_piece(gathering *g, const point_groups *groups, uint32_t group, size_t *next)
{
    const afsm_query_desc *whole = g->whole;
    size_t count = 0;
    for (; *next < whole->point_count && count < g->capacity; ++*next) {
        if (group_of(groups, array_vector(&whole->points, *next)) != group)
            continue;
        if (!spot_holds(g->lit, query_point(whole, *next))) {
            write_dark(g, *next);
            continue;
        }
        memcpy((void *)array_row(&g->piece.points, count), array_row(&whole->points, *next),
               g->piece.points.stride);
        if (whole->normals.data)
            memcpy((void *)array_row(&g->piece.normals, count), array_row(&whole->normals, *next),
                   g->piece.normals.stride);
        if (whole->shading_normals.data)
            memcpy((void *)array_row(&g->piece.shading_normals, count),
                   array_row(&whole->shading_normals, *next), g->piece.shading_normals.stride);
        g->indices[count++] = *next;
    }
    g->piece.point_count = count;
}

static void scatter_piece(gathering *g)
{
    afsm_query_desc whole = *g->whole;
    for (int i = 0; i < QUERY_OUTPUTS; i++) {
        const afsm_output *from = query_output(&g->piece, i);
        const afsm_output *to = query_output(&whole, i);
        for (size_t row = 0; row < g->piece.point_count && from->data; row++)
            memcpy(output_row(to, g->indices[row]), output_row(from, row), from->stride);
    }
    g->answered += g->piece.point_count;
}

static afsm_status answer_groups(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query,
                                 const point_groups *groups, buffer *memory)
{
    afsm_context *context = scene->context;
    /* Check all rows first, so that an error names the caller's index and no result has been
     * written. */
    TRY(afsm_check_values(context, &query->points, query->point_count, "point"));
    TRY(afsm_check_values(context, &query->normals, query->normals.data ? query->point_count : 0,
                          "normal"));
    gathering g = {query, .piece = *query, .lit = light_spot(&light->current)};
    TRY(lay_out(context, &g, &light->current, memory));
    for (uint32_t group = 0; group < groups->count; group++) {
        for (size_t next = 0; next < query->point_count;) {
            gather_piece(&g, groups, group, &next);
            if (g.piece.point_count > 0)
                TRY(context->backend->query(scene, light, &g.piece));
            scatter_piece(&g);
        }
    }
    if (query->progress)
        (void)query->progress(query->progress_user, 1);
    return AFSM_OK;
}

afsm_status afsm_run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query)
{
    afsm_query_desc own = *query;
    bool may_gather = true;
    for (int i = 0; i < QUERY_INPUTS; i++)
        may_gather &=
            !query_input(&own, i)->data || query_input(&own, i)->memory == AFSM_MEMORY_HOST;
    for (int i = 0; i < QUERY_OUTPUTS; i++)
        may_gather &=
            !query_output(&own, i)->data || query_output(&own, i)->memory == AFSM_MEMORY_HOST;
    point_groups groups = may_gather && query->point_count >= LEAST_POINTS
                              ? find_groups(query)
                              : (point_groups){.count = 1};
    /* Gathering also drops the points outside a spot. The CPU relies on that, and its arrays can
     * always be gathered. A GPU drops them by itself. */
    if (groups.count == 1 && !(may_gather && light_spot(&light->current)->is_bounded))
        return scene->context->backend->query(scene, light, query);
    buffer memory = {0};
    afsm_status status = answer_groups(scene, light, query, &groups, &memory);
    afsm_release(scene->context, &memory);
    return status;
}
