/* Finds a mesh's closed components: connected parts in which every edge is run as often one way as
 * the other. A segment with both ends outside a closed component leaves it as often as it enters,
 * so half of the faces are enough to find what it blocks. Only indices are compared, so moving
 * vertices keeps this. */
#include "core/scene.h"

typedef struct component_search {
    buffer parents; /* union-find over the vertices */
    buffer starts;  /* of each vertex's edges */
    buffer edges;   /* at their lower vertex: the higher one, and which way they run */
    buffer balance; /* per higher vertex */
} component_search;

typedef struct edge_end {
    uint32_t vertex;
    int32_t direction;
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

static uint32_t next_corner(const uint32_t *indices, size_t corner)
{
    return indices[corner % 3 == 2 ? corner - 2 : corner + 1];
}

/* Leaves each vertex's edges ending at starts[vertex]. */
static void link_edges(const afsm_mesh *mesh, component_search *search)
{
    const uint32_t *indices = mesh->indices.data;
    uint32_t *parents = search->parents.data;
    uint32_t *starts = search->starts.data;
    edge_end *edges = search->edges.data;
    size_t corner_count = 3 * (size_t)mesh->triangle_count;
    for (uint32_t v = 0; v < mesh->vertex_count; v++) {
        parents[v] = v;
        starts[v] = 0;
    }
    for (size_t i = 0; i < corner_count; i++)
        starts[min_u32(indices[i], next_corner(indices, i))]++;
    for (uint32_t v = 0, total = 0; v < mesh->vertex_count; v++) {
        total += starts[v];
        starts[v] = total - starts[v];
    }
    for (size_t i = 0; i < corner_count; i++) {
        uint32_t from = indices[i];
        uint32_t to = next_corner(indices, i);
        edges[starts[min_u32(from, to)]++] =
            (edge_end){from < to ? to : from, (from < to) - (to < from), (uint32_t)i};
        uint32_t a = find_root(parents, from);
        uint32_t b = find_root(parents, to);
        parents[a < b ? b : a] = min_u32(a, b);
    }
}

static void number_components(afsm_mesh *mesh, component_search *search)
{
    enum {
        UNUSED,
        CLOSED,
        OPEN
    };
    uint32_t *parents = search->parents.data;
    const uint32_t *ends = search->starts.data;
    const edge_end *edges = search->edges.data;
    int32_t *balance = search->balance.data;
    uint32_t *components =
        memset(mesh->vertex_components.data, 0, mesh->vertex_count * sizeof(uint32_t));
    for (uint32_t v = 0; v < mesh->vertex_count; v++) {
        uint32_t start = v ? ends[v - 1] : 0;
        uint32_t *state = &components[find_root(parents, v)];
        for (uint32_t i = start; i < ends[v]; i++)
            balance[edges[i].vertex] += edges[i].direction;
        for (uint32_t i = start; i < ends[v]; i++) {
            *state = balance[edges[i].vertex] || *state == OPEN ? OPEN : CLOSED;
            balance[edges[i].vertex] = 0;
        }
    }
    /* A root is the lowest vertex of its part, so it is numbered before the others ask. */
    for (uint32_t v = 0; v < mesh->vertex_count; v++) {
        if (parents[v] == v)
            components[v] = components[v] == CLOSED ? mesh->component_count++ : NO_COMPONENT;
        else
            components[v] = components[find_root(parents, v)];
    }
}

/* Pairs each edge with one that runs the other way, where there is one. */
static void pair_edges(afsm_mesh *mesh, component_search *search)
{
    const uint32_t *ends = search->starts.data;
    edge_end *edges = search->edges.data;
    uint32_t *neighbours =
        memset(mesh->neighbours.data, 0xff, 3 * sizeof(uint32_t) * mesh->triangle_count);
    /* Per higher vertex, a stack of the edges to it that have no partner yet: places plus 1. An
     * edge that waits has no more use for its vertex, and holds the rest of the stack there. */
    uint32_t *waiting = search->balance.data;
    for (uint32_t v = 0, start = 0; v < mesh->vertex_count; start = ends[v++]) {
        for (uint32_t i = start; i < ends[v]; i++) {
            uint32_t *top = &waiting[edges[i].vertex];
            const edge_end *other = *top > start ? &edges[*top - 1] : NULL;
            if (other && other->direction != edges[i].direction) {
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

static afsm_status search_components(afsm_mesh *mesh, component_search *search)
{
    afsm_context *context = mesh->scene->context;
    TRY(afsm_reserve(context, &mesh->vertex_components, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->parents, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->starts, mesh->vertex_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &search->balance, mesh->vertex_count, sizeof(int32_t)));
    TRY(afsm_reserve(context, &search->edges, mesh->triangle_count, 3 * sizeof(edge_end)));
    TRY(afsm_reserve(context, &mesh->neighbours, mesh->triangle_count, 3 * sizeof(uint32_t)));
    link_edges(mesh, search);
    memset(search->balance.data, 0, mesh->vertex_count * sizeof(int32_t));
    number_components(mesh, search);
    pair_edges(mesh, search);
    if (mesh->component_count == 0)
        afsm_release(context, &mesh->vertex_components);
    return afsm_reserve(context, &mesh->component_bounds, mesh->component_count, sizeof(aabb64));
}

afsm_status afsm_find_closed_components(afsm_mesh *mesh)
{
    afsm_context *context = mesh->scene->context;
    component_search search = {0};
    afsm_status status = search_components(mesh, &search);
    afsm_release(context, &search.parents);
    afsm_release(context, &search.starts);
    afsm_release(context, &search.edges);
    afsm_release(context, &search.balance);
    return status;
}
