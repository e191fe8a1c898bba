/* Granular visibility queries (Engelhardt and Dachsbacher 2009): how many pixels of a picture does
 * each instance cover, in all, in each tile, and in any rectangle?
 *
 * Counts are doubles, because pixels may have weights. They are exact, and the same on every
 * device. Pictures and tiles run row by row from the top. On a GPU the results stay there, and a
 * call waits only if it has an array on the host. */
#ifndef AFSM_ITEMS_H
#define AFSM_ITEMS_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

#define AFSM_MAX_PICTURE_SIDE 16384U
#define AFSM_MAX_TILES 256U     /* a side */
#define AFSM_MAX_BINS 67108864U /* IDs times tiles times tiles */
#define AFSM_NO_ID 0xffffffffU

/* A scene numbers its instances from 0, in the order of their creation. This gives one another ID,
 * below AFSM_MAX_BINS. Instances that share an ID count as one. */
AFSM_API afsm_status afsm_instance_set_id(afsm_instance *instance, uint32_t id);

/* An item buffer: a picture of IDs, its histogram by ID and tile, and that histogram's pyramid. Its
 * context owns it. */
typedef struct afsm_items afsm_items;

AFSM_API afsm_status afsm_items_create(afsm_context *context, afsm_items **items);
AFSM_API void afsm_items_destroy(afsm_items *items);

/* An input array, in rows. */
typedef struct afsm_input {
    const void *data;
    size_t stride; /* bytes from one row to the next; 0 means packed */
    afsm_memory memory;
    uint32_t reserved; /* 0 */
} afsm_input;

typedef enum afsm_projection {
    AFSM_PROJECTION_PERSPECTIVE = 0,
    /* The ray through (x, y) starts at eye + x * right + y * up, and runs along forward. */
    AFSM_PROJECTION_PARALLEL = 1,
    /* All around the eye: a cube's faces +x, -x, +y over -y, +z, -z, so the width is a multiple of
     * 3 and the height of 2. The camera's axes are not used. */
    AFSM_PROJECTION_CUBE = 2
} afsm_projection;

typedef struct afsm_items_desc {
    size_t struct_size;
    uint32_t width, height;
    /* A side; 0 means 1. Column x of the picture is in column x * tiles / width, rounded down. */
    uint32_t tiles;

    /* Either a scene. Each pixel gets the ID of the nearest triangle at its centre, ... */
    afsm_projection projection;
    afsm_scene *scene;
    afsm_camera camera;
    /* ... or the caller's picture, a uint32_t a pixel. IDs from id_count on are background. */
    afsm_input ids;
    size_t id_count;

    /* Optional: what each pixel counts for, a float from 0 to 1, rounded to a multiple of 2^-24. */
    afsm_input weights;
} afsm_items_desc;
AFSM_DEFINE_DEFAULT(afsm_items_desc)

/* Sets the projection and the camera of `desc` to the view from the centre of a light: a cube, or
 * from infinity a parallel view that holds the whole of desc->scene. That needs the scene's
 * vertices to have come from the host. */
AFSM_API afsm_status afsm_items_aim_from_light(afsm_items_desc *desc, const afsm_light *light);

/* Fills the item buffer anew, in one pass for all IDs. */
AFSM_API afsm_status afsm_items_build(afsm_items *items, const afsm_items_desc *desc);

/* Where the results are, for the caller's own kernels. Valid until the next build. */
typedef struct afsm_items_layout {
    size_t struct_size;
    afsm_memory memory; /* of both pointers */
    uint32_t width, height;
    uint32_t id_count;
    const uint32_t *ids; /* width x height */
    /* Level 0 has the tiles that were asked for. Each further one sums 2x2 tiles of the one before,
     * so the last has one tile: the totals. */
    uint32_t level_count;
    uint32_t tiles;       /* a side, at this level */
    const double *counts; /* of this level: counts[(id * tiles + row) * tiles + column] */
} afsm_items_layout;
AFSM_DEFINE_DEFAULT(afsm_items_layout)

/* Any level past the last means the last. */
#define AFSM_LEVEL_TOTALS 0xffffffffU

AFSM_API afsm_status afsm_items_describe(afsm_items *items, uint32_t level,
                                         afsm_items_layout *layout);

/* Copies a level out. An ID's tiles are one row of `counts`. */
AFSM_API afsm_status afsm_items_read_counts(afsm_items *items, uint32_t level,
                                            const afsm_output *counts);
/* Copies the picture of IDs out. */
AFSM_API afsm_status afsm_items_read_ids(afsm_items *items, const afsm_output *ids);

/* The pixels with left <= x < right and top <= y < bottom that have one ID. */
typedef struct afsm_region {
    uint32_t id;
    uint32_t left, top, right, bottom;
} afsm_region;

/* Writes a double for each afsm_region, from summed-area tables that the first call after a build
 * makes. A region may be empty, but must lie within the picture. */
AFSM_API afsm_status afsm_items_count_regions(afsm_items *items, const afsm_input *regions,
                                              size_t region_count, const afsm_output *counts);

/* ---- Culling ------------------------------------------------------------------------------ */

typedef struct afsm_cull_desc {
    size_t struct_size;
    const afsm_light *light;
    uint32_t resolution; /* of each face of the light's view; 0 means 256 */
    /* With 0, an instance goes only if one triangle provably hides it from the whole light, and no
     * bit changes. Otherwise so does every instance of which the light's centre sees fewer pixels
     * than this. That can lose shadows, or parts of penumbrae. */
    uint32_t least_pixels;
} afsm_cull_desc;
AFSM_DEFINE_DEFAULT(afsm_cull_desc)

/* Commits the scene without the instances that a light's item buffer shows to be hidden, and counts
 * them in `culled`, which may be NULL. This holds for afsm_query with that light and no
 * max_distance. Any other query, or a change to the scene or the light, brings them back. An
 * instance whose vertices are only on a GPU neither proves nor is proven hidden. */
AFSM_API afsm_status afsm_scene_cull(afsm_scene *scene, const afsm_cull_desc *desc, size_t *culled);

#ifdef __cplusplus
}
#endif

#endif
