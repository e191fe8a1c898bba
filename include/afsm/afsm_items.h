/** @file
 * Counting the pixels that each instance covers, and culling the instances that a light cannot see.
 *
 * @defgroup items Item buffers
 * An item buffer is an image in which each pixel holds the ID of the instance that it shows. It
 * answers granular visibility queries (Engelhardt and Dachsbacher 2009): how many pixels does each
 * instance cover, in all, in each tile, and in any rectangle?
 *
 * Counts are doubles, because pixels may have weights. They are exact, and the same on every
 * device. Images and tiles run row by row from the top. On a GPU the results stay there, and a call
 * waits only if it has an array on the host.
 */
#ifndef AFSM_ITEMS_H
#define AFSM_ITEMS_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

/** @addtogroup items
 * @{ */

/** The largest width or height of an item buffer, in pixels. */
#define AFSM_MAX_PICTURE_SIDE 16384U
/** The most tiles along each side of an item buffer. */
#define AFSM_MAX_TILES 256U
/** The most bins in an item buffer's histogram: the number of IDs times that of all tiles. */
#define AFSM_MAX_BINS 67108864U
/** The ID of a pixel that shows no instance. */
#define AFSM_NO_ID 0xffffffffU

/** Sets the ID under which item buffers count an instance. By default a scene numbers its instances
 * from 0, in the order of their creation.
 * @param instance The instance.
 * @param id The new ID. Instances that share an ID count as one.
 * @return AFSM_OK, or AFSM_ERROR_LIMIT if the ID is not below AFSM_MAX_BINS. */
AFSM_API afsm_status afsm_instance_set_id(afsm_instance *instance, uint32_t id);

/** An item buffer: an image of IDs, its histogram by ID and tile, and a pyramid of coarser
 * histograms. Its context owns it. */
typedef struct afsm_items afsm_items;

/** Creates an empty item buffer, for afsm_items_build() to fill.
 * @param context The context that will own the item buffer.
 * @param items Receives the item buffer, or NULL on failure.
 * @return AFSM_OK, or AFSM_ERROR_MEMORY. */
AFSM_API afsm_status afsm_items_create(afsm_context *context, afsm_items **items);

/** Destroys an item buffer. It accepts NULL. */
AFSM_API void afsm_items_destroy(afsm_items *items);

/** An input array of rows, whose contents depend on its use. It is aligned to 4 bytes. */
typedef struct afsm_input {
    const void *data;   /**< The first row, or NULL to leave an optional array out. */
    size_t stride;      /**< The bytes from one row to the next; 0 means packed. */
    afsm_memory memory; /**< Where `data` is. */
    uint32_t reserved;  /**< Must be 0. */
} afsm_input;

/** How an item buffer's afsm_camera maps pixels to rays. x and y each run from -1 to 1. */
typedef enum afsm_projection {
    /** The ray through (x, y) starts at `eye`, and runs along `forward + x * right + y * up`. */
    AFSM_PROJECTION_PERSPECTIVE = 0,
    /** The ray through (x, y) starts at `eye + x * right + y * up`, and runs along `forward`. */
    AFSM_PROJECTION_PARALLEL = 1,
    /** A cube map around `eye`, with the faces +x, -x and +y above -y, +z and -z. The width must be
     * a multiple of 3, and the height of 2. The camera's axes are not used. */
    AFSM_PROJECTION_CUBE = 2
} afsm_projection;

/** What afsm_items_build() counts. Set either `scene` and its view, or `ids` and `id_count`. */
typedef struct afsm_items_desc {
    size_t struct_size;     /**< Set by afsm_items_desc_default(). */
    uint32_t width, height; /**< The image's size in pixels, from 1 to AFSM_MAX_PICTURE_SIDE. */
    /** The number of tiles along each side, at most AFSM_MAX_TILES and at most the pixels there; 0
     * means 1. Pixel column `x` is in tile column `x * tiles / width`, rounded down. */
    uint32_t tiles;

    afsm_projection projection; /**< How `scene` is projected. */
    /** The scene to draw. Each pixel gets the ID of the nearest triangle at its centre. */
    afsm_scene *scene;
    afsm_camera camera; /**< Where `scene` is seen from. */
    afsm_input ids;     /**< In place of `scene`: the caller's image, with a `uint32_t` a pixel. */
    size_t id_count;    /**< The number of IDs in `ids`. IDs from this one on are background. */

    /** Optional: an image of what each pixel counts for, as a float from 0 to 1. Weights are
     * rounded to multiples of `2^-24`. */
    afsm_input weights;
} afsm_items_desc;
AFSM_DEFINE_DEFAULT(afsm_items_desc)

/** Sets up the view from the centre of a light. That is a cube map, or for a light at infinity a
 * parallel view that holds the whole scene.
 * @param desc Its `projection` and `camera` are overwritten. For a light at infinity, set its
 * `scene` first.
 * @param light The light.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if a light at infinity has no scene, or one with vertices
 * that came from device memory. */
AFSM_API afsm_status afsm_items_aim_from_light(afsm_items_desc *desc, const afsm_light *light);

/** Draws or copies an image of IDs, and counts its pixels in one pass for all IDs.
 * @param items The item buffer, whose earlier contents are replaced.
 * @param desc The scene or the image, and the tiles.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for an empty image, both or neither of `scene` and `ids`, or
 * a bad camera or weight; or AFSM_ERROR_LIMIT past AFSM_MAX_PICTURE_SIDE, AFSM_MAX_TILES,
 * AFSM_MAX_BINS or AFSM_MAX_TRIANGLES. Here the triangles of every instance count. */
AFSM_API afsm_status afsm_items_build(afsm_items *items, const afsm_items_desc *desc);

/** Where an item buffer's results are, for the caller's own code or kernels. The item buffer owns
 * the arrays, which are valid until it is built again or destroyed. */
typedef struct afsm_items_layout {
    size_t struct_size;     /**< Set by afsm_items_layout_default(). */
    afsm_memory memory;     /**< Where `ids` and `counts` are. */
    uint32_t width, height; /**< The image's size in pixels. */
    uint32_t id_count;      /**< The number of IDs. For a scene, one more than its highest ID. */
    const uint32_t *ids;    /**< The image of IDs, packed row by row. */
    /** The number of levels in the pyramid. Level 0 has the tiles that were asked for. Each further
     * level sums 2x2 tiles of the one before, so the last has one tile, with the totals. */
    uint32_t level_count;
    uint32_t tiles; /**< The number of tiles along each side, at the level that was asked for. */
    /** That level's counts, indexed as `counts[(id * tiles + row) * tiles + column]`. */
    const double *counts;
} afsm_items_layout;
AFSM_DEFINE_DEFAULT(afsm_items_layout)

/** The level with one tile, which holds each ID's total. Any level past the last means the last. */
#define AFSM_LEVEL_TOTALS 0xffffffffU

/** Gives the sizes and addresses of an item buffer's results, without copying them.
 * @param items The item buffer.
 * @param level The level of the pyramid, from 0, or AFSM_LEVEL_TOTALS.
 * @param layout Receives the description. Initialise it with afsm_items_layout_default().
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if the item buffer has not been built. */
AFSM_API afsm_status afsm_items_describe(afsm_items *items, uint32_t level,
                                         afsm_items_layout *layout);

/** Copies one level of an item buffer's counts into the caller's array.
 * @param items The item buffer.
 * @param level The level of the pyramid, from 0, or AFSM_LEVEL_TOTALS.
 * @param counts Receives a row for each ID, with a double for each of the level's tiles.
 * afsm_items_describe() gives their numbers.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if the item buffer has not been built. */
AFSM_API afsm_status afsm_items_read_counts(afsm_items *items, uint32_t level,
                                            const afsm_output *counts);

/** Copies an item buffer's image of IDs into the caller's array.
 * @param items The item buffer.
 * @param ids Receives `height` rows of `width` IDs, each a `uint32_t`. The background of a scene is
 * AFSM_NO_ID.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if the item buffer has not been built. */
AFSM_API afsm_status afsm_items_read_ids(afsm_items *items, const afsm_output *ids);

/** One ID in one rectangle of an item buffer, for afsm_items_count_regions(). */
typedef struct afsm_region {
    uint32_t id; /**< The ID whose pixels are counted. */
    /** The rectangle: the pixels with `left <= x < right` and `top <= y < bottom`. */
    uint32_t left, top, right, bottom;
} afsm_region;

/** Counts the pixels of given IDs in given rectangles. It reads summed-area tables, which the first
 * call after a build makes.
 * @param items The item buffer.
 * @param regions An afsm_region in each row. A region may be empty, but must lie within the image.
 * @param region_count The number of regions.
 * @param counts Receives a double for each region.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT if the item buffer has not been built, or a region has an
 * unknown ID or a bad rectangle; or AFSM_ERROR_LIMIT for `2^31` regions or more. */
AFSM_API afsm_status afsm_items_count_regions(afsm_items *items, const afsm_input *regions,
                                              size_t region_count, const afsm_output *counts);

/** @} */
/** @defgroup culling Culling
 * @{ */

/** The settings of afsm_scene_cull(). */
typedef struct afsm_cull_desc {
    size_t struct_size;      /**< Set by afsm_cull_desc_default(). */
    const afsm_light *light; /**< The light, of the scene's context. */
    /** The pixels along each side of a face of the light's view, up to 4096; 0 means 256. */
    uint32_t resolution;
    /** With 0, an instance is culled only if one triangle provably hides it from the whole light,
     * so no result changes. Otherwise every instance is culled of which the light's centre sees
     * fewer pixels than this. That can lose shadows, or parts of penumbrae. */
    uint32_t least_pixels;
} afsm_cull_desc;
AFSM_DEFINE_DEFAULT(afsm_cull_desc)

/** Commits a scene without the instances that an item buffer shows to be hidden from a light.
 *
 * They stay out of each afsm_query() with that light, no `max_distance` and no caster mask. Any
 * other query, or a change to the scene or the light, brings them back. An instance whose vertices
 * are only on a GPU is never proved hidden, and proves no other hidden. Nothing is culled from a
 * scene with a translucent mesh.
 *
 * @param scene The scene.
 * @param desc The light, and how much to cull.
 * @param culled If not NULL, receives the number of instances that were left out.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT if the light is missing or of another context;
 * AFSM_ERROR_LIMIT for a resolution past 4096; or a failure of afsm_items_aim_from_light() or
 * afsm_items_build(). */
AFSM_API afsm_status afsm_scene_cull(afsm_scene *scene, const afsm_cull_desc *desc, size_t *culled);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
