/* Finds the triangle across each edge of a mesh. Only indices are compared, so the result survives
 * a move of the vertices. */
#include "core/scene/scene.h"

typedef struct edge_search {
    afsm_mesh *mesh;
    buffer starts;  /* of each vertex's edges */
    buffer edges;   /* at their lower vertex */
    buffer waiting; /* per higher vertex */
} edge_search;

typedef struct edge_end {
    uint32_t vertex; /* the higher one */
    uint32_t corner; /* that it runs from */
} edge_end;

/* Leaves each vertex's edges ending at starts[vertex]. */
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

/* Pairs each edge with one that runs the other way, where there is one. */
static void pair_edges(const edge_search *search)
{
    const afsm_mesh *mesh = search->mesh;
    const uint32_t *indices = mesh->indices.data;
    const uint32_t *ends = search->starts.data;
    edge_end *edges = search->edges.data;
    uint32_t *neighbours =
        memset(mesh->neighbours.data, 0xff, 3 * sizeof(uint32_t) * mesh->triangle_count);
    /* Per higher vertex, a stack of the edges to it that have no partner yet: places plus 1. An
     * edge that waits has no more use for its vertex, and holds the rest of the stack there. */
    uint32_t *waiting = memset(search->waiting.data, 0, mesh->vertex_count * sizeof *waiting);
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
