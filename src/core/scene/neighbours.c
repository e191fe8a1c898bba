/* Finds the triangle across each edge of a mesh, in linear time. Edges are bucketed by their lower
 * vertex index, and matched within a bucket by their higher one. Only indices are compared, so the
 * result stays valid when vertices move. */
#include "core/scene/scene.h"

typedef struct edge_search {
    afsm_mesh *mesh;
    buffer starts;  /* uint32_t: per vertex, where its bucket starts in `edges` */
    buffer edges;   /* edge_end: three per triangle, bucketed by their lower vertex */
    buffer waiting; /* uint32_t: per vertex, the top of a stack; see pair_edges */
} edge_search;

typedef struct edge_end {
    uint32_t vertex; /* the edge's higher vertex */
    uint32_t corner; /* where the edge starts, as 3 * triangle + corner */
} edge_end;

/* A counting sort of the edges. On return, starts[vertex] is the end of that vertex's bucket. */
static void list_edges(const edge_search *search)
{
    const afsm_mesh *mesh = search->mesh;
    const uint32_t(*triangles)[3] = mesh->indices.data;
    const uint32_t count = mesh->triangle_count;
    uint32_t *starts = memset(search->starts.data, 0, mesh->vertex_count * sizeof *starts);
    edge_end *edges = search->edges.data;
    for (uint32_t i = 0; i < count; i++) {
        AFSM_UNROLL
        for (uint32_t k = 0; k < 3; k++)
            starts[min_u32(triangles[i][k], triangles[i][(k + 1) % 3])]++;
    }
    counts_to_starts(starts, mesh->vertex_count);
    for (uint32_t i = 0; i < count; i++) {
        AFSM_UNROLL
        for (uint32_t k = 0; k < 3; k++) {
            uint32_t from = triangles[i][k];
            uint32_t to = triangles[i][(k + 1) % 3];
            uint32_t lower = min_u32(from, to);
            edges[starts[lower]++] = (edge_end){from ^ to ^ lower, 3 * i + k};
        }
    }
}

/* Pairs each edge with one that joins the same vertices in the opposite direction, if there is one.
 * Other edges keep NO_NEIGHBOUR. */
static void pair_edges(const edge_search *search)
{
    const afsm_mesh *mesh = search->mesh;
    const uint32_t *indices = mesh->indices.data;
    const uint32_t *ends = search->starts.data;
    edge_end *edges = search->edges.data;
    uint32_t *neighbours =
        memset(mesh->neighbours.data, 0xff, 3 * sizeof(uint32_t) * mesh->triangle_count);
    /* For each higher vertex, a linked stack of the unmatched edges to it. A link is an index in
     * `edges` plus 1, so a link <= start is empty or left over from an earlier bucket. A stacked
     * edge no longer needs its `vertex` field, which holds the next link instead. */
    uint32_t *waiting = memset(search->waiting.data, 0, mesh->vertex_count * sizeof *waiting);
    AFSM_ASSERT(mesh->vertex_count == 0 ||
                ends[mesh->vertex_count - 1] == 3 * mesh->triangle_count);
    for (uint32_t v = 0, start = 0; v < mesh->vertex_count; start = ends[v++]) {
        for (uint32_t i = start; i < ends[v]; i++) {
            uint32_t *top = &waiting[edges[i].vertex];
            const edge_end *other = *top > start ? &edges[*top - 1] : NULL;
            if (other && indices[other->corner] != indices[edges[i].corner]) {
                neighbours[edges[i].corner] = other->corner / 3;
                neighbours[other->corner] = edges[i].corner / 3;
                *top = other->vertex;
            } else {
                edges[i].vertex = *top;
                *top = i + 1;
            }
        }
    }
}

static afsm_status search_edges(edge_search *search)
{
    afsm_mesh *mesh = search->mesh;
    afsm_context *context = mesh->scene->context;
    TRY(afsm_reserve(context, &search->starts, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->waiting, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->edges, mesh->triangle_count, 3 * sizeof(edge_end)));
    TRY(afsm_reserve(context, &mesh->neighbours, mesh->triangle_count, 3 * sizeof(uint32_t)));
    list_edges(search);
    pair_edges(search);
    return AFSM_OK;
}

afsm_status afsm_find_neighbours(afsm_mesh *mesh)
{
    afsm_context *context = mesh->scene->context;
    edge_search search = {.mesh = mesh};
    afsm_status status = search_edges(&search);
    afsm_release(context, &search.starts);
    afsm_release(context, &search.edges);
    afsm_release(context, &search.waiting);
    return status;
}
