/* Finds a mesh's closed components: connected parts in which every edge is run as often one way as
 * the other. A segment with both ends outside a closed component leaves it as often as it enters,
 * so half of the faces are enough to find what it blocks. Only indices are compared, so moving
 * vertices keeps this. */
#include "core/scene.h"
#include "core/thread_pool.h"

/* Smaller meshes are not worth waking a thread for. */
#define LEAST_SHARED_TRIANGLES 4096U

typedef struct component_search {
    afsm_mesh *mesh;
    buffer parents; /* union-find over the vertices */
    buffer starts;  /* of each vertex's edges */
    buffer edges;   /* at their lower vertex */
    buffer waiting; /* per higher vertex */
} component_search;

typedef struct edge_end {
    uint32_t vertex; /* the higher one */
    uint32_t corner; /* that it runs from */
} edge_end;

static uint32_t find_root(uint32_t *parents, uint32_t vertex)
{
    while (parents[vertex] != vertex) {
        parents[vertex] = parents[parents[vertex]];
        vertex = parents[vertex];
    }
    return vertex;
}

/* Leaves each vertex with its part's lowest as its parent. */
static void join_vertices(const component_search *search)
{
    const afsm_mesh *mesh = search->mesh;
    const uint32_t(*triangles)[3] = mesh->indices.data;
    uint32_t *parents = search->parents.data;
    for (uint32_t v = 0; v < mesh->vertex_count; v++)
        parents[v] = v;
    for (size_t i = 0; i < mesh->triangle_count; i++) {
        uint32_t a = find_root(parents, triangles[i][0]);
        uint32_t b = find_root(parents, triangles[i][1]);
        uint32_t c = find_root(parents, triangles[i][2]);
        parents[a] = parents[b] = parents[c] = min_u32(min_u32(a, b), c);
    }
    for (uint32_t v = 0; v < mesh->vertex_count; v++)
        parents[v] = parents[parents[v]];
}

/* Leaves each vertex's edges ending at starts[vertex]. */
static void list_edges(const component_search *search)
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
static void pair_edges(const component_search *search)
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

static void search_half(void *job, uint32_t half, uint32_t thread)
{
    (void)thread;
    if (half == 1) {
        join_vertices(job);
        return;
    }
    list_edges(job);
    pair_edges(job);
}

/* A part is closed if it has edges, and each has found a partner. */
static void number_components(const component_search *search)
{
    enum {
        HAS_EDGES = 1,
        HAS_BORDER = 2
    };
    afsm_mesh *mesh = search->mesh;
    const uint32_t *indices = mesh->indices.data;
    const uint32_t *neighbours = mesh->neighbours.data;
    const uint32_t *roots = search->parents.data;
    uint32_t *components =
        memset(mesh->vertex_components.data, 0, mesh->vertex_count * sizeof(uint32_t));
    for (size_t i = 0; i < 3 * (size_t)mesh->triangle_count; i++)
        if (neighbours[i] == NO_NEIGHBOUR)
            components[roots[indices[i]]] = HAS_BORDER;
    for (uint32_t v = 0; v < mesh->vertex_count; v++)
        if (roots[v] != v && !components[roots[v]])
            components[roots[v]] = HAS_EDGES;
    /* A root is the lowest vertex of its part, so it is numbered before the others ask. */
    for (uint32_t v = 0; v < mesh->vertex_count; v++) {
        if (roots[v] == v)
            components[v] = components[v] == HAS_EDGES ? mesh->component_count++ : NO_COMPONENT;
        else
            components[v] = components[roots[v]];
    }
}

static afsm_status search_components(component_search *search)
{
    afsm_mesh *mesh = search->mesh;
    afsm_context *context = mesh->scene->context;
    TRY(afsm_reserve(context, &mesh->vertex_components, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->parents, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->starts, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->waiting, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->edges, mesh->triangle_count, 3 * sizeof(edge_end)));
    TRY(afsm_reserve(context, &mesh->neighbours, mesh->triangle_count, 3 * sizeof(uint32_t)));
    if (mesh->triangle_count >= LEAST_SHARED_TRIANGLES) {
        afsm_parallel_for(context, 2, search_half, search);
    } else {
        search_half(search, 0, 0);
        search_half(search, 1, 0);
    }
    number_components(search);
    if (mesh->component_count == 0)
        afsm_release(context, &mesh->vertex_components);
    return afsm_reserve(context, &mesh->component_bounds, mesh->component_count, sizeof(aabb64));
}

afsm_status afsm_find_closed_components(afsm_mesh *mesh)
{
    afsm_context *context = mesh->scene->context;
    component_search search = {.mesh = mesh};
    afsm_status status = search_components(&search);
    afsm_release(context, &search.parents);
    afsm_release(context, &search.starts);
    afsm_release(context, &search.edges);
    afsm_release(context, &search.waiting);
    return status;
}
