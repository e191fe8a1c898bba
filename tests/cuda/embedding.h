/* An application that keeps everything on the last CUDA device, and has its own stream. */
#ifndef AFSM_TESTS_EMBEDDING_H
#define AFSM_TESTS_EMBEDDING_H

#include "afsm/afsm_cuda.h"
#include "library/fixture.h"

#include <cuda_runtime_api.h>

#define MASK_BYTES 9

typedef struct embedded {
    fixture f;
    int device;
    cudaStream_t stream;
    afsm_context *context;
    afsm_scene *scene;
    afsm_mesh *mesh;
    afsm_instance *instance;
    afsm_light *light;
    afsm_mesh_desc mesh_desc;
    afsm_query_desc query;
} embedded;

void *copy_to_device(const void *data, size_t size);

/* False, with a note, when there is no device. */
bool embed(embedded *e, int point_count);
/* Sets the vertices, the transform and the light again, and queries. */
afsm_status run_frame(embedded *e);
/* Reads the results through the stream, and compares them with the brute force. */
void check_device_results(embedded *e);
void unembed(embedded *e);

#endif
