/* The baseline on a GPU: an any-hit ray tracer, in plain floats. */
#ifndef AFSM_BENCH_RAYS_KERNEL_H
#define AFSM_BENCH_RAYS_KERNEL_H

#include "base/vec3.h"

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A child is a node's number, or the complement of its first triangle's. */
typedef struct ray_node {
    float boxes[2][6]; /* each child's centre and half-size */
    int32_t children[2];
    int32_t padding[2];
} ray_node;

/* The planes of Havel and Herout (2010): the triangle's own, and one for each of two weights. A
 * leaf ends at a triangle whose own plane has a negative x, or minus zero. */
typedef struct ray_planes {
    float planes[3][4];
} ray_planes;

#define RAY_STACK_SIZE 64

/* The pointers are the device's. */
typedef struct ray_job {
    const ray_node *nodes;
    const ray_planes *triangles;
    const fvec3 *points, *normals, *samples;
    uint32_t point_count, sample_count;
    float w; /* 1 for positions, 0 for directions */
    uint8_t *masks;
} ray_job;

cudaError_t launch_rays(const ray_job *job);

#ifdef __cplusplus
}
#endif

#endif
