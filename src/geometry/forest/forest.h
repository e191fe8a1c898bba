/* The forest: a tree of boxes for each mesh, under a tree of instances. It holds the meshes that
 * are repeated too often to copy out, and those with cut-outs. Its boxes and triangles are moved to
 * the world when rays reach them, so no transform is ever inverted. */
#ifndef AFSM_GEOMETRY_FOREST_FOREST_H
#define AFSM_GEOMETRY_FOREST_FOREST_H

#include "geometry/bvh/placement.h"
#include "geometry/light/light_pass.h"

#define TREE_WIDTH 8U
/* No tree is deeper. */
#define TREE_LEVELS 24U
/* A link is a node's number, or with this a leaf's: in the tree of instances, an instance's. */
#define LEAF_LINK 0x80000000U

/* What a stored box is widened by, as a share of its largest coordinate. Moving its centre takes 5
 * roundings, and its half 5. Its faces then take 1, and a ray's distance to one takes 4. */
#define BOX_MARGIN ROUNDINGS(18)

/* Children that are not there have a negative half. */
typedef struct tree_node {
    float centre[3][TREE_WIDTH], half[3][TREE_WIDTH];
    uint32_t links[TREE_WIDTH];
} tree_node;

typedef struct tree_leaf {
    float corners[3][3][TREE_WIDTH]; /* by corner and axis */
    uint32_t triangles[TREE_WIDTH];
    uint32_t count;
} tree_leaf;

/* Its floats lie within 1, and stand for origin + unit * (x, y, z). Node 0 is the root. */
typedef struct box_tree {
    const tree_node *nodes;
    const tree_leaf *leaves;
    dvec3 origin;
    double unit;
} box_tree;

typedef struct forest_mesh {
    box_tree tree;
    const dvec3 *vertices;
    const uint32_t *indices;
    uint32_t triangle_count;
    double roundoff;
    cutout cut;
} forest_mesh;

typedef struct forest_instance {
    double transform[12];
    double magnitude;    /* bounds every term of any vertex's transform, and their sum */
    double vertex_error; /* as corner_error has it, for any vertex and axis */
    uint32_t mesh;
} forest_instance;

/* The pointers are the device's. */
typedef struct forest {
    box_tree top;
    const forest_mesh *meshes;
    const forest_instance *instances;
    uint32_t instance_count;
    uint64_t solid_triangles; /* counting every instance */
    bool has_cutouts;
    aabb64 bounds;
} forest;

AFSM_INLINE caster forest_caster(const forest_mesh *mesh, const forest_instance *instance,
                                 uint32_t triangle)
{
    const uint32_t *index = mesh->indices + 3 * (size_t)triangle;
    const dvec3 vertex[3] = {mesh->vertices[index[0]], mesh->vertices[index[1]],
                             mesh->vertices[index[2]]};
    return caster_make(vertex, instance->transform, mesh->roundoff);
}

/* Some of a pass's samples, which are cast from each point together. Seen from the points, each
 * GROUP_SAMPLES of them are close. The last one is repeated to the end. */
#define FAN_SAMPLES 256U
typedef struct fan_samples {
    double places[3][FAN_SAMPLES];
    sample_values values[FAN_SAMPLES];
    uint16_t numbers[FAN_SAMPLES]; /* the caller's */
    uint32_t count;
    light_pose pose;
} fan_samples;

AFSM_INLINE dvec3 fan_sample(const fan_samples *fan, uint32_t j)
{
    return dvec3_make(fan->places[0][j], fan->places[1][j], fan->places[2][j]);
}

/* A batch of a query whose masks so far are those of the casters outside the forest. */
typedef struct forest_job {
    forest trees;
    const fan_samples *fans;
    uint32_t fan_count, sample_count;
    uint32_t has_values;
    double roundoff; /* of the points */
    double color_unit, weight_total;
    uint32_t *masks;
    uint32_t mask_words; /* of each point */
    afsm_query_desc query;
} forest_job;

/* Writes a point's outputs from its finished mask. */
AFSM_INLINE void forest_resolve(const forest_job *job, size_t index)
{
    const afsm_query_desc *query = &job->query;
    const uint32_t *mask = job->masks + index * job->mask_words;
    if (query->masks.data)
        memcpy(output_row(&query->masks, index), mask, divide_up(job->sample_count, 8));
    uint32_t count = 0;
    for (uint32_t i = 0; i < job->mask_words && !job->has_values; i++)
        count += count_bits(mask[i] & low_bits(job->sample_count - 32 * i));
    sample_values seen = values_of_count(count);
    for (uint32_t i = 0; i < job->fan_count && job->has_values; i++) {
        const fan_samples *fan = &job->fans[i];
        for (uint32_t j = 0; j < fan->count; j++)
            if (mask[fan->numbers[j] / 32] >> fan->numbers[j] % 32 & 1)
                values_add(&seen, &fan->values[j]);
    }
    write_outputs(query, index, seen, job->weight_total, job->color_unit, job->sample_count);
}

#endif
