#include "probe/sah.h"
#include "brute_force.h"
#include "support/support.h"

#include <stdlib.h>
#include <string.h>

#define BINS 32
/* Deeper ranges are halved, so that 2^30 triangles still fit the kernel's stack. */
#define DEEPEST_SAH (RAY_STACK_SIZE - 32)

typedef struct builder {
    const triangle_soup *soup;
    binary_node *nodes;
    size_t node_count;
} builder;

/* The triangles whose boxes' centres fall in the bins before `bin` go to the first child. */
typedef struct split {
    aabb64 centres;
    int axis, bin;
    double cost;
} split;

static double component(dvec3 v, int axis)
{
    return axis == 0 ? v.x : axis == 1 ? v.y : v.z;
}

static int bin_of(aabb64 centres, int axis, aabb64 box)
{
    double low = component(centres.low, axis);
    double extent = component(centres.high, axis) - low;
    double share = extent > 0 ? (component(aabb64_centre(box), axis) - low) / extent : 0;
    return (int)min_d(share * BINS, BINS - 1);
}

static split best_split(const triangle_soup *soup, const uint32_t *triangles, size_t count)
{
    split best = {aabb64_empty(), .cost = INFINITY};
    for (size_t i = 0; i < count; i++)
        best.centres = aabb64_grow(best.centres, aabb64_centre(soup_box(soup, triangles[i])));
    for (int axis = 0; axis < 3; axis++) {
        aabb64 boxes[BINS];
        size_t counts[BINS] = {0};
        for (int bin = 0; bin < BINS; bin++)
            boxes[bin] = aabb64_empty();
        for (size_t i = 0; i < count; i++) {
            aabb64 box = soup_box(soup, triangles[i]);
            int bin = bin_of(best.centres, axis, box);
            boxes[bin] = aabb64_join(boxes[bin], box);
            counts[bin]++;
        }
        double areas_from[BINS];
        aabb64 box = aabb64_empty();
        for (int bin = BINS - 1; bin >= 0; bin--) {
            box = aabb64_join(box, boxes[bin]);
            areas_from[bin] = box_area(box);
        }
        box = aabb64_empty();
        size_t before = 0;
        for (int bin = 1; bin < BINS; bin++) {
            box = aabb64_join(box, boxes[bin - 1]);
            before += counts[bin - 1];
            double cost =
                box_area(box) * (double)before + areas_from[bin] * (double)(count - before);
            if (before > 0 && before < count && cost < best.cost)
                best = (split){best.centres, axis, bin, cost};
        }
    }
    return best;
}

static aabb64 box_of(const triangle_soup *soup, const uint32_t *triangles, size_t count)
{
    aabb64 box = aabb64_empty();
    for (size_t i = 0; i < count; i++)
        box = aabb64_join(box, soup_box(soup, triangles[i]));
    return box;
}

static const binary_node *build(builder *b, uint32_t *triangles, size_t count, int depth)
{
    binary_node *node = &b->nodes[b->node_count++];
    split s = best_split(b->soup, triangles, count);
    /* A step of traversal costs as much as a triangle. */
    double area = box_area(box_of(b->soup, triangles, count));
    if (count <= MOST_LEAF_TRIANGLES && s.cost + area >= area * (double)count) {
        memcpy(node->triangles, triangles, count * sizeof *triangles);
        node->count = count;
        return node;
    }
    size_t first = 0;
    for (size_t i = 0; i < count && depth < DEEPEST_SAH; i++) {
        uint32_t triangle = triangles[i];
        if (bin_of(s.centres, s.axis, soup_box(b->soup, triangle)) < s.bin) {
            triangles[i] = triangles[first];
            triangles[first++] = triangle;
        }
    }
    first = first ? first : count / 2;
    node->boxes[0] = box_of(b->soup, triangles, first);
    node->boxes[1] = box_of(b->soup, triangles + first, count - first);
    node->children[0] = build(b, triangles, first, depth + 1);
    node->children[1] = build(b, triangles + first, count - first, depth + 1);
    return node;
}

binary_node *sah_build(const triangle_soup *soup)
{
    builder b = {soup, allocate(2 * soup->triangle_count, sizeof *b.nodes), 0};
    uint32_t *triangles = allocate(soup->triangle_count, sizeof *triangles);
    for (uint32_t i = 0; i < soup->triangle_count; i++)
        triangles[i] = i;
    build(&b, triangles, soup->triangle_count, 0);
    free(triangles);
    return b.nodes;
}

static bool passes_slab_test(aabb64 box, dvec3 origin, dvec3 direction, double exit)
{
    double entry = 0;
    for (int axis = 0; axis < 3; axis++) {
        double a =
            (component(box.low, axis) - component(origin, axis)) / component(direction, axis);
        double b =
            (component(box.high, axis) - component(origin, axis)) / component(direction, axis);
        entry = fmax(entry, fmin(a, b));
        exit = fmin(exit, fmax(a, b));
    }
    return entry <= exit * (1 + 1e-9);
}

void sah_cast(const binary_node *node, const triangle_soup *soup, dvec3 origin, dvec3 direction,
              nearest_hit *hit)
{
    for (size_t i = 0; i < node->count; i++) {
        uint32_t triangle = node->triangles[i];
        const dvec3 corners[3] = {soup_corner(soup, triangle, 0), soup_corner(soup, triangle, 1),
                                  soup_corner(soup, triangle, 2)};
        dvec3 normal = soup_normal(soup, triangle);
        if (segment_meets_triangle(origin, direction, hit->t, corners, 0))
            *hit = (nearest_hit){dvec3_dot(normal, dvec3_sub(corners[0], origin)) /
                                     dvec3_dot(normal, direction),
                                 triangle};
    }
    for (int i = 0; i < 2 && node->count == 0; i++)
        if (passes_slab_test(node->boxes[i], origin, direction, hit->t))
            sah_cast(node->children[i], soup, origin, direction, hit);
}
