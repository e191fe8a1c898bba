/** @file
 * afsm: alias-free shadow maps. For any points and any light, which light samples does each point
 * see?
 *
 * @defgroup contract The contract
 * A program creates a context, puts meshes into a scene, describes a light, and queries points:
 *
 * @code{.c}
 * afsm_context_create(NULL, &context, NULL);
 * afsm_scene_create(context, &scene);
 * afsm_mesh_create(scene, &mesh_desc, &mesh);
 * afsm_instance_create(mesh, NULL, NULL);
 * afsm_light_create(context, &light_desc, &light);
 * afsm_query(scene, light, &query_desc);
 * afsm_context_destroy(context);
 * @endcode
 *
 * `afsm_view.h` answers for a whole depth buffer and many lights. `afsm_patches.h` adds visibility
 * between patches, `afsm_items.h` counts the pixels of instances, and `afsm_cuda.h` has the rules
 * for arrays and streams on a GPU.
 *
 * # The answer
 * A light is a set of samples, each a position or a direction. A query gives each point one bit for
 * each sample. Lengths are in the scene's own unit, whatever that is.
 *
 * - Sample s is visible from point p when the open segment from p to s meets no triangle.
 *   Triangles block from both sides and their edges count. Winding, open edges, duplicates and
 *   triangles without area change nothing. A mesh may have holes: see afsm_mesh_set_cutout().
 *   Or it may be translucent, and then only dims samples: see afsm_mesh_set_transmittance().
 * - If the point has a normal, samples that are not above its tangent plane are blocked.
 * - There is no bias. A triangle does not block a point that lies in its plane to within the
 *   rounding error of the inputs: a few units in the last place of the formats that they come
 *   in. This tolerance is called the allowance. So pass floats as floats: widened to doubles, they
 *   claim a precision that they lack.
 * - Samples get the same allowance, so a light may lie on a surface too.
 * - A point on the line where a floor meets a wall lies in both, so it is on neither side of the
 *   wall, and sees through it. Move such a point into its room; a query's `offset` does so along
 *   the normals.
 * - A point's bits depend only on that point, the light and the triangles between them. They do
 *   not depend on other points or far triangles, on a power of two that scales everything, or on
 *   the run, thread count, instruction set or device.
 *
 * # Descriptors
 * A descriptor is a struct that begins with `struct_size`. Start from its default function, such as
 * afsm_query_desc_default(), and then set fields. Every default is zero, so a later release can add
 * fields without breaking older programs. Other languages zero the struct, and set `struct_size` to
 * its size in bytes.
 *
 * # Errors
 * A call that can fail returns an afsm_status, and afsm_context_message() names the cause. After a
 * failure every handle is as it was before the call. The library never prints or exits.
 *
 * Each function lists the failures that are its own. These are common to all, and are not repeated:
 *
 * - AFSM_ERROR_ARGUMENT for a NULL handle or descriptor, an unset `struct_size`, an unknown enum
 *   value, a number that is not finite, or an array that is misaligned or whose rows overlap.
 * - AFSM_ERROR_LIMIT for a coordinate of an array, transform or light past AFSM_MAX_COORDINATE.
 * - AFSM_ERROR_UNSUPPORTED for device memory in a CPU context, or for a descriptor that sets a
 *   field which is newer than the library.
 * - AFSM_ERROR_MEMORY if an allocation fails, and AFSM_ERROR_DEVICE if the GPU does.
 *
 * # Memory
 * Arrays belong to the caller; the library keeps no pointer to them after a call has finished. A
 * context owns its scenes, lights, volumes and item buffers, a scene its meshes, and a mesh its
 * instances: destroying one destroys what it owns. Every destroy function accepts NULL.
 *
 * # Threads
 * There is no global state. Separate contexts may be used from separate threads at once. One
 * context, with all that it owns, is used by one thread at a time. Callbacks run on the thread that
 * made the call, and must not call into the same context.
 */
#ifndef AFSM_H
#define AFSM_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__) && !defined(_WIN32)
#define AFSM_API __attribute__((visibility("default")))
#else
#define AFSM_API
#endif

/** @defgroup version Version and limits
 * Input past a limit is refused. The limits of single features are defined beside those features.
 * @{ */

/** @def AFSM_VERSION_MAJOR
 * The first number of these headers' version. afsm_version() gives the library's version.
 * @def AFSM_VERSION_MINOR
 * The second number of these headers' version.
 * @def AFSM_VERSION_PATCH
 * The third number of these headers' version. */

#define AFSM_VERSION_MAJOR 0
#define AFSM_VERSION_MINOR 3
#define AFSM_VERSION_PATCH 0

/** The most triangles in a scene, counting once a mesh whose instances share its triangles. */
#define AFSM_MAX_TRIANGLES 1000000000U
/** The most instances in a scene. */
#define AFSM_MAX_INSTANCES 50000000U
/** The most samples in a light. A query makes one pass over its points for every 1024. */
#define AFSM_MAX_SAMPLES 65536U
/** The most columns of weights in a light: see afsm_light_desc.columns. */
#define AFSM_MAX_COLUMNS 1024U
/** The most CPU threads in a context. */
#define AFSM_MAX_THREADS 1024U
/** The largest angular diameter of a sun, in degrees. */
#define AFSM_MAX_SUN_DEGREES 170
/** The largest magnitude of any coordinate, both before and after transforms. */
#define AFSM_MAX_COORDINATE 1e30

/** Returns the library's version at run time, as a static string "major.minor.patch". */
AFSM_API const char *afsm_version(void);

/** @} */
/** @defgroup status Statuses
 * @{ */

/** The outcome of a call. afsm_context_message() has the details of a failure. */
typedef enum afsm_status {
    AFSM_OK = 0,                /**< The call succeeded. */
    AFSM_ERROR_ARGUMENT = 1,    /**< An argument is invalid: NULL, NaN, out of range, and so on. */
    AFSM_ERROR_MEMORY = 2,      /**< Host or device memory ran out. */
    AFSM_ERROR_LIMIT = 3,       /**< The input is past one of the library's limits. */
    AFSM_ERROR_UNSUPPORTED = 4, /**< This build, processor, device or method cannot do that. */
    AFSM_ERROR_DEVICE = 5,      /**< The device does not exist, or it failed. */
    AFSM_ERROR_CANCELLED = 6    /**< The progress callback asked to stop. */
} afsm_status;

/** Returns a static string of a few words for a status, such as "out of memory". Never NULL. */
AFSM_API const char *afsm_status_name(afsm_status status);

/** Receives the cause of a failure where there is no context to hold it. */
typedef struct afsm_message {
    char text[256]; /**< The cause, in English, terminated by a null character. */
} afsm_message;

/** @} */
/** @defgroup arrays Arrays
 * Every address and stride must be a multiple of the size of the array's numbers.
 * @{ */

/** The type of the numbers in an afsm_array. */
typedef enum afsm_format {
    AFSM_FORMAT_DEFAULT = 0, /**< `float` for coordinates and colours, `uint32_t` for indices. */
    AFSM_FORMAT_FLOAT32 = 1, /**< `float`, for coordinates and colours. */
    AFSM_FORMAT_FLOAT64 = 2, /**< `double`, for coordinates and colours. */
    AFSM_FORMAT_UINT16 = 3,  /**< `uint16_t`, for indices. */
    AFSM_FORMAT_UINT32 = 4   /**< `uint32_t`, for indices. */
} afsm_format;

/** Where an array is stored. */
typedef enum afsm_memory {
    AFSM_MEMORY_HOST = 0,  /**< In ordinary CPU memory. */
    AFSM_MEMORY_DEVICE = 1 /**< On the GPU of a CUDA context: see `afsm_cuda.h`. */
} afsm_memory;

/** An input array of triples: x, y and z, a colour, or a triangle's three indices. The descriptor
 * that holds it gives the number of triples. */
typedef struct afsm_array {
    const void *data;   /**< The first triple, or NULL to leave an optional array out. */
    size_t stride;      /**< The bytes from one triple to the next; 0 means packed. */
    afsm_format format; /**< The type of the numbers. */
    afsm_memory memory; /**< Where `data` is. */
} afsm_array;

/** An output array that the caller allocates, usually with a row for each point. Bytes between rows
 * are left alone. */
typedef struct afsm_output {
    void *data;         /**< The first row, or NULL if the result is not wanted. */
    size_t stride;      /**< The bytes from one row to the next; 0 means packed. */
    afsm_memory memory; /**< Where `data` is. */
    uint32_t reserved;  /**< Must be 0. */
} afsm_output;

/** Defines the function `name_default()`, which returns a zeroed descriptor with its `struct_size`
 * set. The function is inline so that it gives the size with which the caller was compiled. */
#define AFSM_DEFINE_DEFAULT(name)           \
    static inline name name##_default(void) \
    {                                       \
        name value;                         \
        memset(&value, 0, sizeof value);    \
        value.struct_size = sizeof value;   \
        return value;                       \
    }

/** @} */
/** @defgroup devices Devices
 * @{ */

/** A kind of processor that a context can run on. */
typedef enum afsm_device_kind {
    /** For afsm_context_create() only: the GPU at `device_index` if it is usable, else the CPU. */
    AFSM_DEVICE_AUTO = 0,
    AFSM_DEVICE_CPU = 1, /**< The CPU, with all of its cores as one device. */
    AFSM_DEVICE_CUDA = 2 /**< An NVIDIA GPU. */
} afsm_device_kind;

/** The CPU back end's instruction sets. They differ in speed, and give the same masks. */
typedef enum afsm_isa {
    AFSM_ISA_BEST = 0,     /**< The fastest that both the processor and this build have. */
    AFSM_ISA_PORTABLE = 1, /**< Code that runs on any processor. */
    AFSM_ISA_AVX2 = 2,     /**< AVX2, on x86-64. */
    AFSM_ISA_AVX512 = 3,   /**< AVX-512, on x86-64. */
    AFSM_ISA_NEON = 4      /**< NEON, on ARM64. */
} afsm_isa;

/** A device's properties, as afsm_device_describe() and afsm_context_device() report them. */
typedef struct afsm_device_info {
    size_t struct_size;    /**< Set by afsm_device_info_default(). */
    afsm_device_kind kind; /**< AFSM_DEVICE_CPU or AFSM_DEVICE_CUDA. */
    uint32_t index;        /**< The device's number among those of its kind, from 0. */
    afsm_isa isa;          /**< The CPU's instruction set. It has no meaning for a GPU. */
    uint32_t threads;      /**< The number of CPU threads, or of a GPU's multiprocessors. */
    uint64_t memory_bytes; /**< A GPU's memory. It has no meaning for the CPU. */
    char name[256];        /**< The model's name, terminated by a null character. */
} afsm_device_info;
AFSM_DEFINE_DEFAULT(afsm_device_info)

/** Counts the devices of one kind.
 * @param kind AFSM_DEVICE_CPU or AFSM_DEVICE_CUDA.
 * @param why If not NULL, receives the reason when there are none, such as a missing driver.
 * @return The number of devices, which is 1 for the CPU. */
AFSM_API uint32_t afsm_device_count(afsm_device_kind kind, afsm_message *why);

/** Describes one device, without creating a context on it.
 * @param kind AFSM_DEVICE_CPU or AFSM_DEVICE_CUDA.
 * @param index The device's number, below afsm_device_count().
 * @param info Receives the description. Initialise it with afsm_device_info_default().
 * @param why If not NULL, receives the cause of a failure.
 * @return AFSM_OK, or AFSM_ERROR_DEVICE if there is no such device. */
AFSM_API afsm_status afsm_device_describe(afsm_device_kind kind, uint32_t index,
                                          afsm_device_info *info, afsm_message *why);

/** @} */
/** @defgroup contexts Contexts
 * @{ */

/** A device, its threads and its working memory. Every other object belongs to one context. */
typedef struct afsm_context afsm_context;

/** The severity of a message to afsm_context_desc.log. */
typedef enum afsm_log_level {
    AFSM_LOG_INFO = 0,    /**< A choice that the library has made, such as the device. */
    AFSM_LOG_WARNING = 1, /**< The call succeeds, but its answer or speed may be unexpected. */
    AFSM_LOG_ERROR = 2    /**< A call is failing, and this is its message. */
} afsm_log_level;

/** The settings of afsm_context_create(). */
typedef struct afsm_context_desc {
    size_t struct_size;      /**< Set by afsm_context_desc_default(). */
    afsm_device_kind device; /**< The kind of device to run on. */
    uint32_t device_index;   /**< Which device of that kind, from 0. */
    /** The number of CPU threads, the caller's included; 0 means one for each usable core. */
    uint32_t threads;
    afsm_isa isa; /**< The instruction set to use on the CPU. */

    /** Optional. Receives errors, warnings, and choices such as a fall-back to the CPU. `text` is
     * valid only during the call. */
    void (*log)(void *user, afsm_log_level level, const char *text);
    void *log_user; /**< Passed to `log` as `user`. */

    /** Optional, together with `release`. Allocates the context's host memory. It must return
     * memory that is aligned to 64 bytes, or NULL if none is left. */
    void *(*allocate)(void *user, size_t bytes);
    void (*release)(void *user, void *memory); /**< Frees what `allocate` has returned. */
    void *allocator_user;                      /**< Passed to both of them as `user`. */
} afsm_context_desc;
AFSM_DEFINE_DEFAULT(afsm_context_desc)

/** Creates a context, and starts its threads. Free it with afsm_context_destroy().
 * @param desc The settings, or NULL for the defaults.
 * @param context Receives the context, or NULL on failure.
 * @param why If not NULL, receives the cause of a failure.
 * @return AFSM_OK; AFSM_ERROR_DEVICE if the device is missing or unusable; AFSM_ERROR_UNSUPPORTED
 * if the processor or the build lacks the instruction set; AFSM_ERROR_LIMIT past AFSM_MAX_THREADS;
 * or AFSM_ERROR_ARGUMENT if only one of `allocate` and `release` is set. */
AFSM_API afsm_status afsm_context_create(const afsm_context_desc *desc, afsm_context **context,
                                         afsm_message *why);

/** Destroys a context, with its scenes, lights, volumes and item buffers. It accepts NULL. */
AFSM_API void afsm_context_destroy(afsm_context *context);

/** Returns the cause of the context's latest failure, or an empty string if there has been none.
 * The context owns the string, which is valid until the next call on the context. */
AFSM_API const char *afsm_context_message(const afsm_context *context);

/** Describes the device that a context runs on, with the threads and instruction set in use.
 * @param context The context.
 * @param info Receives the description. Initialise it with afsm_device_info_default().
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if `info` was not initialised. */
AFSM_API afsm_status afsm_context_device(afsm_context *context, afsm_device_info *info);

/** @} */
/** @defgroup scenes Scenes, meshes and instances
 * The triangles that cast shadows are called casters.
 * @{ */

/** The shadow casters: a set of meshes and their instances. Its context owns it. */
typedef struct afsm_scene afsm_scene;
/** A scene's copy of some triangles. A mesh casts no shadow until it has an instance. */
typedef struct afsm_mesh afsm_mesh;
/** One placement of a mesh in its scene, with a transform and a caster mask. Its mesh owns it. */
typedef struct afsm_instance afsm_instance;

/** Creates an empty scene.
 * @param context The context that will own the scene.
 * @param scene Receives the scene, or NULL on failure.
 * @return AFSM_OK, or AFSM_ERROR_MEMORY. */
AFSM_API afsm_status afsm_scene_create(afsm_context *context, afsm_scene **scene);

/** Destroys a scene, with its meshes and their instances. It accepts NULL. */
AFSM_API void afsm_scene_destroy(afsm_scene *scene);

/** Builds or refits the scene's bounding volume hierarchy after changes. A query does this when it
 * is needed, so call it only to choose when that time is spent.
 * @return AFSM_OK, or AFSM_ERROR_LIMIT if the scene is past AFSM_MAX_TRIANGLES or a transform takes
 * vertices past AFSM_MAX_COORDINATE. A query that commits the scene can fail in the same ways. */
AFSM_API afsm_status afsm_scene_commit(afsm_scene *scene);

/** A triangle mesh, for afsm_mesh_create() or for a light of the shape AFSM_LIGHT_MESH. */
typedef struct afsm_mesh_desc {
    size_t struct_size;  /**< Set by afsm_mesh_desc_default(). */
    afsm_array vertices; /**< The positions, as floats or doubles. */
    size_t vertex_count; /**< The number of vertices. */
    /** Three vertex indices for each triangle, of 16 or 32 bits. If its `data` is NULL, every three
     * consecutive vertices are a triangle. */
    afsm_array indices;
    size_t triangle_count; /**< The number of triangles. It is needed without indices too. */
} afsm_mesh_desc;
AFSM_DEFINE_DEFAULT(afsm_mesh_desc)

/** Copies a mesh into a scene. It casts no shadow until afsm_instance_create() places it.
 * @param scene The scene that will own the mesh.
 * @param desc The vertices and triangles.
 * @param mesh Receives the mesh, or NULL on failure.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for an index out of range; or AFSM_ERROR_LIMIT past
 * AFSM_MAX_TRIANGLES. */
AFSM_API afsm_status afsm_mesh_create(afsm_scene *scene, const afsm_mesh_desc *desc,
                                      afsm_mesh **mesh);

/** Removes a mesh from its scene, and destroys it with its instances. It accepts NULL. */
AFSM_API void afsm_mesh_destroy(afsm_mesh *mesh);

/** Replaces all of a mesh's vertices, as often as every frame. Its triangles keep their indices.
 * @param mesh The mesh.
 * @param vertices As many positions as the mesh was created with. They are copied.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT for a vertex that is not finite. */
AFSM_API afsm_status afsm_mesh_set_vertices(afsm_mesh *mesh, const afsm_array *vertices);

/** The largest width or height of a cut-out's or a transmittance's texture, in texels. */
#define AFSM_MAX_CUTOUT_SIDE 16384U
/** The largest magnitude of a texture coordinate. */
#define AFSM_MAX_UV 32768

/** How a texture continues outside the coordinates 0 to 1. */
typedef enum afsm_wrap {
    AFSM_WRAP_REPEAT = 0, /**< The texture repeats. */
    AFSM_WRAP_CLAMP = 1,  /**< The texel at the edge continues. */
    AFSM_WRAP_MIRROR = 2  /**< The texture repeats, and every other copy is mirrored. */
} afsm_wrap;

/** An alpha-tested texture, for afsm_mesh_set_cutout(). Its arrays are in host memory. */
typedef struct afsm_cutout_desc {
    size_t struct_size; /**< Set by afsm_cutout_desc_default(). */
    const float *uvs;   /**< The texture coordinates u and v of each of the mesh's vertices. */
    size_t uv_stride;   /**< The bytes from one vertex's coordinates to the next; 0 means packed. */
    /** One byte of alpha for each texel, row by row from v = 0. For an RGBA image, point at the
     * first texel's fourth byte, and set `texel_stride` to 4. */
    const uint8_t *alpha;
    /** The bytes from one texel to the next, and from one row to the next; 0 means packed. */
    size_t texel_stride, row_stride;
    uint32_t width, height; /**< The texture's size in texels, from 1 to AFSM_MAX_CUTOUT_SIDE. */
    afsm_wrap wraps[2];     /**< The wrap modes along u and along v. */
    uint32_t threshold;     /**< The least alpha that blocks light, from 1 to 256; 0 means 128. */
} afsm_cutout_desc;
AFSM_DEFINE_DEFAULT(afsm_cutout_desc)

/** Gives a mesh holes through an alpha test, as leaves and fences have, or makes it solid again.
 *
 * Where a segment crosses one of its triangles, the crossing's barycentric weights blend the
 * corners' texture coordinates into (u, v). That selects the texel in column `floor(u * width)` and
 * row `floor(v * height)`, wrapped. The crossing blocks if and only if that one texel's alpha is at
 * least the threshold: nothing is filtered. (u, v) is found in doubles, by one fixed sequence of
 * operations. So a crossing within their rounding of a texel's border may take either texel, but
 * takes the same one on every run and device.
 *
 * Queries, views, patches, item buffers and volumes honour cut-outs. afsm_query_exact() refuses a
 * scene that has one.
 *
 * @param mesh The mesh.
 * @param desc The texture and its coordinates, which are copied; or NULL to remove the cut-out.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for a missing array, an empty texture or a threshold above
 * 256; AFSM_ERROR_LIMIT past AFSM_MAX_CUTOUT_SIDE or AFSM_MAX_UV; or AFSM_ERROR_UNSUPPORTED if the
 * mesh has a texture of transmittances. */
AFSM_API afsm_status afsm_mesh_set_cutout(afsm_mesh *mesh, const afsm_cutout_desc *desc);

/** How much light passes a mesh, for afsm_mesh_set_transmittance(). Its arrays are in host memory.
 * Without `texels`, only `factor` is used. */
typedef struct afsm_transmittance_desc {
    size_t struct_size; /**< Set by afsm_transmittance_desc_default(). */
    /** The share of red, green and blue light that one crossing passes, each from 0 to 1. The
     * default of 0 passes none, so set it to 1 to use a texture alone. */
    double factor[3];

    /** Optional: a texture that multiplies `factor`, row by row from v = 0. A texel is three bytes
     * of linear red, green and blue, where 255 means 1. */
    const uint8_t *texels;
    /** The bytes from one texel to the next, and from one row to the next; 0 means packed. */
    size_t texel_stride, row_stride;
    uint32_t width, height; /**< The texture's size in texels, from 1 to AFSM_MAX_CUTOUT_SIDE. */
    afsm_wrap wraps[2];     /**< The wrap modes along u and along v. */
    const float *uvs;       /**< The texture coordinates u and v of each of the mesh's vertices. */
    size_t uv_stride; /**< The bytes from one vertex's coordinates to the next; 0 means packed. */
} afsm_transmittance_desc;
AFSM_DEFINE_DEFAULT(afsm_transmittance_desc)

/** Makes a mesh translucent, as glass or an awning is, or makes it opaque again.
 *
 * A translucent triangle clears no bit of a mask, which tells only which samples no opaque triangle
 * blocks. Instead, each crossing multiplies the sample's light by `factor`, and by the one texel
 * that a cut-out would take there. Light goes straight on, without refraction. Every result other
 * than a mask measures the light that is left, and a result with a single number takes the mean of
 * the three channels.
 *
 * - A crossing counts wherever it would have blocked, with one exception. A ray that exactly meets
 *   an edge or a corner is taken to pass by it, as if its sample were moved by `(e, e^2, e^3)` for
 *   a vanishing `e > 0`. So it crosses a surface once, however many triangles meet there.
 * - Every triangle counts, so a pane with two faces, or with each triangle twice, dims twice.
 * - Factors are multiplied as logarithms in fixed point, so their order changes nothing. The
 *   product is off by under 1e-6 of itself, plus 3e-8 for each crossing. Below `2^-126` it is 0.
 * - A translucent mesh may have a cut-out, whose holes pass all light, or a texture, but not both.
 *
 * Queries and views honour translucency. Item buffers count the mesh as a solid one, and
 * afsm_scene_cull() culls nothing. Patches and volumes let light pass undimmed, and log a warning.
 * afsm_query_exact() refuses the scene.
 *
 * @param mesh The mesh.
 * @param desc The factor and any texture, which are copied; or NULL to make the mesh opaque.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for a factor outside 0 to 1, or a texture that is empty or
 * has no coordinates; AFSM_ERROR_LIMIT past AFSM_MAX_CUTOUT_SIDE or AFSM_MAX_UV; or
 * AFSM_ERROR_UNSUPPORTED for a texture on a mesh that has a cut-out. */
AFSM_API afsm_status afsm_mesh_set_transmittance(afsm_mesh *mesh,
                                                 const afsm_transmittance_desc *desc);

/** Places a mesh in its scene.
 *
 * Instances that are repeated often, or that change, share their mesh's triangles. Adding, moving
 * or removing one of those takes a time that hardly depends on the rest of the scene.
 *
 * @param mesh The mesh, which will own the instance.
 * @param transform The affine matrix from the mesh's coordinates to the world's, or NULL for the
 * identity. It is 3x4: 12 doubles row by row, with the translation in the last column. It may
 * mirror, shear or flatten.
 * @param instance Receives the instance, or NULL on failure. Pass NULL if no handle is needed.
 * @return AFSM_OK, or AFSM_ERROR_LIMIT past AFSM_MAX_INSTANCES. */
AFSM_API afsm_status afsm_instance_create(afsm_mesh *mesh, const double *transform,
                                          afsm_instance **instance);

/** Removes an instance from its scene, and destroys it. Its mesh stays. It accepts NULL. */
AFSM_API void afsm_instance_destroy(afsm_instance *instance);

/** Replaces an instance's transform, as often as every frame.
 * @param instance The instance.
 * @param transform A 3x4 matrix as for afsm_instance_create(), or NULL for the identity.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT for an element that is not finite. */
AFSM_API afsm_status afsm_instance_set_transform(afsm_instance *instance, const double *transform);

/** The caster mask with every bit set, which a new instance has. */
#define AFSM_ALL_CASTERS 0xffffffffU

/** Sets an instance's caster mask, which chooses the lights and queries that it casts shadows in.
 *
 * The instance casts a shadow if its mask shares a bit with the `caster_mask` of the query and the
 * light. So a mask of 0 hides it from every light. Item buffers count it all the same.
 *
 * @param instance The instance.
 * @param mask Any 32 bits. A new instance has AFSM_ALL_CASTERS.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if `instance` is NULL. */
AFSM_API afsm_status afsm_instance_set_mask(afsm_instance *instance, uint32_t mask);

/** @} */
/** @defgroup lights Lights
 * @{ */

/** A set of light samples. It may be anywhere, and may touch or cross the scene. Its context owns
 * it, and it can be used with any scene of that context. */
typedef struct afsm_light afsm_light;

/** Where a light's samples lie. Each shape uses the fields of afsm_light_desc that it names. */
typedef enum afsm_light_shape {
    /** One sample at `position`, whatever `sample_count` is. */
    AFSM_LIGHT_POINT = 0,
    /** Samples that fill the ball of `radius` around `position`. */
    AFSM_LIGHT_SPHERE = 1,
    /** Samples that fill the ellipsoid around `position` with the three half-axes `axes`. */
    AFSM_LIGHT_ELLIPSOID = 2,
    /** Samples that fill the box around `position` with the three half-axes `axes`. */
    AFSM_LIGHT_BOX = 3,
    /** Samples on the parallelogram around `position` with the first two `axes` as half-axes. */
    AFSM_LIGHT_RECT = 4,
    /** Samples on the ellipse around `position` with the first two `axes` as half-axes. */
    AFSM_LIGHT_DISK = 5,
    /** Directions towards a disk at infinity, around `direction` and `angular_diameter` wide. */
    AFSM_LIGHT_SUN = 6,
    /** The caller's own positions in `samples`, translated by `position`. */
    AFSM_LIGHT_SAMPLES = 7,
    /** Samples spread over the surface of `mesh`, translated by `position`. */
    AFSM_LIGHT_MESH = 8,
    /** The caller's own directions in `samples`, towards lights at infinity, such as a sky. */
    AFSM_LIGHT_DIRECTIONS = 9,
    /** Samples on the surface of the sphere of `radius` around `position`. */
    AFSM_LIGHT_GLOBE = 10
} afsm_light_shape;

/** A light, for afsm_light_create() and afsm_light_update(). Its arrays are in host memory. */
typedef struct afsm_light_desc {
    size_t struct_size;     /**< Set by afsm_light_desc_default(). */
    afsm_light_shape shape; /**< The shape, which decides which of the fields below are used. */
    /** The number of samples, up to AFSM_MAX_SAMPLES. 0 means 256, except that the caller's own
     * `samples` need their count. A geometric shape with one sample has it at its centre, and gives
     * hard shadows. */
    uint32_t sample_count;
    double position[3]; /**< A shape's centre, or a translation of `samples` or of `mesh`. */
    double radius;      /**< The radius of a sphere or a globe. */
    /** `axes[i]` is a half-axis: the vector from the centre to a side. The half-axes need not be
     * perpendicular. */
    double axes[3][3];
    double direction[3];     /**< The direction towards a sun, of any length but zero. */
    double angular_diameter; /**< A sun's width in degrees. The real sun's is 0.53. */
    /** The caller's own `sample_count` positions, or directions of any length but zero. */
    afsm_array samples;
    uint64_t seed; /**< Each seed gives a shape another stratified pattern of samples. */
    /** The surface of an AFSM_LIGHT_MESH. It does not become a caster. */
    const afsm_mesh_desc *mesh;

    /** Optional: colours for a query's `colors` and irradiance, in linear RGB and not negative.
     * Without them every sample is (1, 1, 1). The caller's own samples take one colour each, and a
     * mesh takes one for each vertex. Other shapes take a texture, row by row. It is stretched
     * across a flat light, and wrapped around a solid one by longitude and latitude. In both cases
     * its first row is at the positive end of the second half-axis. */
    afsm_array colors;
    uint32_t colors_width, colors_height; /**< The size of the texture in `colors`, in texels. */

    /** Optional: a weight for each sample, not negative and not all zero. Fractions and irradiance
     * are weighted by them. */
    const double *weights;

    /** Optional: a point sees none of the light if it is farther than this from the light's centre;
     * 0 means no limit. A light at infinity takes no range.
     *
     * The centre is `position` for a shape, and the mean of the samples for a mesh or the caller's
     * own. Points outside the range or the cone are dropped before any other work. That is decided
     * in doubles, so a point within their rounding of the border may fall on either side, but on
     * the same one on every run and device. */
    double range;
    /** Optional, for a spot light: a point sees none of the light if it is more than this many
     * degrees off `cone_direction`, as seen from the light's centre. It is at most 180, and 0 means
     * no limit. A light at infinity takes no cone. */
    double cone_angle;
    double cone_direction[3]; /**< The cone's axis, away from the light; of any length but zero. */

    /** Only the instances whose masks share a bit with this cast the light's shadows; 0 means
     * AFSM_ALL_CASTERS. If a query has a mask too, the two are ANDed, and must share a bit. */
    uint32_t caster_mask;
    uint32_t reserved; /**< Must be 0. */

    /** Optional, for a query's `sums`: a matrix of signed weights, with a row of `column_count` for
     * each sample. A column might hold each sun position's hours in one month. */
    const double *columns;
    uint32_t column_count; /**< The number of columns, up to AFSM_MAX_COLUMNS; 0 without any. */
    /** If not 0, a rect, a disk, a mesh or a globe gives irradiance from its back as well. */
    uint32_t is_two_sided;
} afsm_light_desc;
AFSM_DEFINE_DEFAULT(afsm_light_desc)

/** Creates a light, and generates its samples.
 * @param context The context that will own the light.
 * @param desc The light. Nothing that it points to is needed after the call.
 * @param light Receives the light, or NULL on failure.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for a field outside its range; AFSM_ERROR_LIMIT past
 * AFSM_MAX_SAMPLES or AFSM_MAX_COLUMNS; or AFSM_ERROR_UNSUPPORTED for an array on the device. */
AFSM_API afsm_status afsm_light_create(afsm_context *context, const afsm_light_desc *desc,
                                       afsm_light **light);

/** Destroys a light. It accepts NULL. */
AFSM_API void afsm_light_destroy(afsm_light *light);

/** Replaces a light's whole description, as often as every frame.
 *
 * Moving, rotating or resizing a light is nearly free. A new shape, sample count or seed makes a
 * new pattern of samples, whose look-up table takes some milliseconds to build.
 *
 * @param light The light.
 * @param desc Its new description.
 * @return The statuses of afsm_light_create(). */
AFSM_API afsm_status afsm_light_update(afsm_light *light, const afsm_light_desc *desc);

/** Returns a light's number of samples, which is the number of bits in a mask; or 0 for NULL. */
AFSM_API uint32_t afsm_light_sample_count(const afsm_light *light);

/** Returns a light's samples in the order of a mask's bits, as 3 doubles each; or NULL for NULL.
 * They are positions, or for a light at infinity directions of any length. The light owns the
 * array, which is in host memory and valid until the light is changed or destroyed. */
AFSM_API const double *afsm_light_samples(const afsm_light *light);

/** Returns the colours of a light's samples, as 3 floats each; or NULL for NULL. The array has the
 * order and the lifetime of that of afsm_light_samples(). */
AFSM_API const float *afsm_light_colors(const afsm_light *light);

/** @} */
/** @defgroup queries Queries
 * A query finds which samples of a light each point sees, and can sum over those samples.
 *
 * A point's **irradiance** is the sum, over its visible samples, of `w c g`. Here `w` is the
 * sample's weight, which is 1 over the number of samples unless the light has weights, and `c` is
 * its colour. The geometric term `g` depends on the light's shape:
 *
 * | Shape                                  | g                  | With the default w and c     |
 * |----------------------------------------|--------------------|------------------------------|
 * | sun, directions                        | `cos`              | an irradiance of 1, face on  |
 * | point, samples, sphere, ellipsoid, box | `cos / r^2`        | a radiant intensity of 1     |
 * | rect, disk, mesh, globe                | `A cos cosL / r^2` | a radiance of 1 at its front |
 *
 * `r` is the sample's distance, and `A` the light's area. `cos` is the cosine between the point's
 * normal and the direction to the sample, or 0 if that is negative, and `cosL` is the same at the
 * sample. A solid light shares its intensity among its samples. A flat light faces along the cross
 * product `axes[0] x axes[1]`, a triangle faces the side from which it runs anticlockwise, and a
 * globe faces outwards. A globe of one sample has `g = pi radius^2 cos / r^2`.
 *
 * Sums are made in floats, in an order that depends on the light alone. They are the same on every
 * run, for any number of threads and any other points. Devices and instruction sets add in
 * different orders, and agree to within 1e-4 of the sum that cosines of 1 would give. In a sum, a
 * sample's position is rounded to about 1e-7 of the light's distance and size.
 * @{ */

/** What multiplies a sample's weights in afsm_query_desc.sums. */
typedef enum afsm_sum_factor {
    /** 1, as for hours of sun or the spherical harmonics of visibility. */
    AFSM_FACTOR_ONE = 0,
    /** The cosine at the point, or 0 if that is negative, whatever the sample's distance. */
    AFSM_FACTOR_COSINE = 1,
    /** The sample's colour and geometric term, `c g`. Each sum is then an irradiance, in which the
     * column takes the place of the weights `w`. */
    AFSM_FACTOR_IRRADIANCE = 2
} afsm_sum_factor;

/** The points and outputs of afsm_query(). Set at least one output. Each has a row for each point,
 * in the order of `points`. */
typedef struct afsm_query_desc {
    size_t struct_size; /**< Set by afsm_query_desc_default(). */
    size_t point_count; /**< The number of points, which may be 0. */
    afsm_array points;  /**< The points, as floats or doubles, in any order. */
    /** Optional: a normal for each point, of any length. Samples that are not above the point's
     * tangent plane are blocked. A zero normal sees nothing, which is a cheap way to skip a point.
     */
    afsm_array normals;

    /** Output: `(samples + 7) / 8` bytes. Bit `j % 8` of byte `j / 8` is 1 if sample `j` is
     * visible. Spare bits are 0. */
    afsm_output masks;
    /** Output: a float from 0 to 1, the visible share of the samples or of their weights. */
    afsm_output fractions;

    /** Optional. Is called now and then with the share of the work that is done, from 0 to 1.
     * Returning non-zero cancels the query, and leaves the outputs partly written. */
    int (*progress)(void *user, double done);
    void *progress_user; /**< Passed to `progress` as `user`. */

    /** Output: 3 floats, the sum of the visible samples' colours over the number of all samples. */
    afsm_output colors;
    /** Output: 2 floats that show what a point cost, and differ between devices. The first is the
     * number of points in its texel of the shadow map, and the second the number of casters that
     * were tested against its SIMD packet of points. When the CPU takes samples one at a time, they
     * are the points in its tile, and the casters tested for each sample. */
    afsm_output workload;

    /** Moves each point this far along its unit normal first, and so needs `normals`. It is for
     * points that are meant to lie on a surface, but are farther from it than rounding explains. */
    double offset;
    /** Crossings farther than this from the point do not block; 0 means no limit. With directions
     * over the sky, that gives ambient occlusion. The distance is found in doubles, so a crossing
     * within their rounding of the limit may fall on either side, but on the same one on every run
     * and device. */
    double max_distance;

    /** Only the instances whose masks share a bit with this cast shadows; 0 means AFSM_ALL_CASTERS.
     * If the light has a mask too, the two are ANDed, and must share a bit. */
    uint32_t caster_mask;
    uint32_t reserved; /**< Must be 0. */

    /** Optional: a second normal for each point, of any length. Cosines are taken to these, and
     * `normals` still set the horizon. An output with a cosine needs one array or the other. */
    afsm_array shading_normals;
    afsm_output irradiance;     /**< Output: a float, the mean of the irradiance's channels. */
    afsm_output rgb_irradiance; /**< Output: 3 floats, the red, green and blue irradiance. */
    /** Output: 3 floats, the normalised, weighted sum of the unit directions to the visible
     * samples, or zero if there are none. Under a uniform sky that is the bent normal. */
    afsm_output directions;
    /** Output: a float for each of the light's `columns`. It is the sum, over the visible samples,
     * of the sample's weight in that column times `sum_factor`. */
    afsm_output sums;
    afsm_sum_factor sum_factor; /**< What multiplies each weight in `sums`. */
    uint32_t reserved2;         /**< Must be 0. */
} afsm_query_desc;
AFSM_DEFINE_DEFAULT(afsm_query_desc)

/** Finds which samples of a light each point sees, and writes the outputs that are asked for.
 * @param scene The casters. It is committed first if it has changed.
 * @param light A light of the same context.
 * @param desc The points, options and outputs.
 * @return AFSM_OK; AFSM_ERROR_CANCELLED if `progress` asked to stop; a failure of
 * afsm_scene_commit(); or AFSM_ERROR_ARGUMENT if no output is set, an output or `offset` lacks its
 * normals, `sums` has no columns, `max_distance` is negative or the caster masks share no bit. */
AFSM_API afsm_status afsm_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc);

/** @} */
/** @defgroup analytic The analytic method
 * The method of Mora et al. (2012) finds the visible part of a flat light as polygons. It has no
 * samples, and so no noise. It runs only on the CPU, and takes only opaque, solid meshes.
 * @{ */

/** The most corners of a polygonal light in afsm_exact_desc.corners. */
#define AFSM_MAX_POLYGON_CORNERS 64U

/** The light, points and outputs of afsm_query_exact(). Set either `light` or `corners`, and at
 * least one of `fractions`, `irradiance` and `fragment`. */
typedef struct afsm_exact_desc {
    size_t struct_size; /**< Set by afsm_exact_desc_default(). */
    /** A rect or a disk without colours or weights. Its range, cone and caster mask apply. A disk
     * becomes a polygon of 64 corners with the same area. */
    const afsm_light_desc *light;
    /** In place of `light`: the corners of a flat, convex polygon. It faces the side from which
     * they run anticlockwise. */
    afsm_array corners;
    size_t corner_count; /**< From 3 to AFSM_MAX_POLYGON_CORNERS, or 0 with `light`. */

    size_t point_count; /**< The number of points, which may be 0. */
    afsm_array points;  /**< The points, as floats or doubles. */
    afsm_array normals; /**< Optional: the light is clipped at each point's tangent plane. */

    afsm_output fractions; /**< Output: a float, the visible share of the light's area. */
    /** Output: a float, the irradiance for a radiance of 1 from the light's front. That is pi times
     * the form factor. It needs `normals`. */
    afsm_output irradiance;
    /** Optional. Is called for each convex piece of the light that a point sees, with the point's
     * index and 3 doubles for each corner, which are valid only during the call. A point's pieces
     * come one after another. With this set, the query runs on the calling thread alone. */
    void (*fragment)(void *user, size_t point, const double *corners, uint32_t corner_count);
    void *fragment_user; /**< Passed to `fragment` as `user`. */

    /** Optional. Is called now and then with the share of the work that is done, from 0 to 1.
     * Returning non-zero cancels the query. */
    int (*progress)(void *user, double done);
    void *progress_user; /**< Passed to `progress` as `user`. */

    /** The most memory for each thread's visibility tree, from 4096 bytes to under 2 GiB; 0 means
     * 16 MiB. It changes the time taken, and the results only by rounding. */
    size_t tree_bytes;
    /** The most points that share one tree; 0 lets afsm choose. It changes the time taken, and the
     * results only by rounding. */
    size_t group_points;
    /** Seeds the order in which casters enter a tree. It changes the time taken, and the results
     * only by rounding. */
    uint64_t seed;

    double offset;        /**< Moves each point along its normal, as afsm_query_desc.offset does. */
    uint32_t caster_mask; /**< Selects instances, as afsm_query_desc.caster_mask does. */
    uint32_t reserved;    /**< Must be 0. */
} afsm_exact_desc;
AFSM_DEFINE_DEFAULT(afsm_exact_desc)

/** Finds the part of a flat light that each point sees, analytically. The results do not depend on
 * the number of threads.
 * @param scene The casters, in a CPU context. Every instance's triangles are copied for this.
 * @param desc The light, points and outputs.
 * @return AFSM_OK; AFSM_ERROR_UNSUPPORTED for a CUDA context, a cut-out, a translucent mesh, or a
 * light that is not a plain rect or disk; AFSM_ERROR_ARGUMENT for a light that is not flat and
 * convex or has no area, or if no output is set; AFSM_ERROR_LIMIT for too many corners or
 * triangles, or too small a `tree_bytes` for the scene; or AFSM_ERROR_CANCELLED. */
AFSM_API afsm_status afsm_query_exact(afsm_scene *scene, const afsm_exact_desc *desc);

/** @} */
/** @defgroup volumes Shadow volumes
 * Voxelized shadow volumes (Wyman 2011) give light shafts in fog. Unlike afsm_query() they are not
 * exact, but what it costs to read one does not depend on the scene.
 * @{ */

/** A grid over a camera's view, with a bit for each voxel that tells whether one light position
 * reaches it. Its context owns it. */
typedef struct afsm_volume afsm_volume;

/** A pinhole camera. The ray through the image position (x, y), each from -1 to 1 with y upwards,
 * runs from `eye` along `forward + x * right + y * up`. */
typedef struct afsm_camera {
    double eye[3]; /**< The camera's position. */
    /** Three perpendicular axes, none of them zero. The lengths of `right` and `up`, over that of
     * `forward`, are the tangents of half the horizontal and vertical fields of view. */
    double forward[3], right[3], up[3];
} afsm_camera;

/** The most voxels in a volume. They take a gibibyte. */
#define AFSM_MAX_VOXELS 8589934592ULL

/** The view and the light of afsm_volume_build().
 *
 * `facing`, the cone and `range` shape the scattered light, and change no visibility. A light at
 * infinity takes none of them. */
typedef struct afsm_volume_desc {
    size_t struct_size; /**< Set by afsm_volume_desc_default(). */
    afsm_camera camera; /**< The view that the volume covers. */
    double reach;       /**< How far the volume extends from the eye. It must be above 0. */
    double light[3];    /**< The light's position, or the direction towards a light at infinity. */
    uint32_t is_light_at_infinity; /**< If not 0, `light` is a direction. */
    /** The size of the epipolar grid: the planes through the eye and the light, the rays from the
     * eye in each plane, and the rays from the light in each plane. The last is a multiple of 128,
     * and none is above 16384. Zeros mean 512, 2048 and 512. */
    uint32_t resolution[3];
    uint32_t caster_mask; /**< Selects instances, as afsm_query_desc.caster_mask does. */
    uint32_t reserved;    /**< Must be 0. */

    /** If not zero, the light's intensity is multiplied by the cosine to this direction, and is 0
     * behind it, as a flat light's is. */
    double facing[3];
    double cone_direction[3]; /**< The axis of a spot light's cone, of any length but zero. */
    /** A spot light's angles from its axis, in degrees; a `cone_angle` of 0 means no cone. The
     * intensity is full within `cone_inner_angle`, and 0 past `cone_angle`. Between them it is the
     * square of a linear ramp in the cosine, as in glTF. */
    double cone_inner_angle, cone_angle;
    /** If not 0, the intensity is multiplied by `1 - (distance / range)^4`, and is 0 beyond. */
    double range;
} afsm_volume_desc;
AFSM_DEFINE_DEFAULT(afsm_volume_desc)

/** Creates an empty volume, for afsm_volume_build() to fill.
 * @param context The context that will own the volume.
 * @param volume Receives the volume, or NULL on failure.
 * @return AFSM_OK, or AFSM_ERROR_MEMORY. */
AFSM_API afsm_status afsm_volume_create(afsm_context *context, afsm_volume **volume);

/** Destroys a volume. It accepts NULL. */
AFSM_API void afsm_volume_destroy(afsm_volume *volume);

/** Fills a volume with a scene's shadows. It does not follow later changes to the scene.
 * @param volume The volume, whose earlier contents are replaced.
 * @param scene The casters, of the same context. It is committed first if it has changed.
 * @param desc The view and the light.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT for a field outside its range; AFSM_ERROR_LIMIT past 16384 a
 * side or AFSM_MAX_VOXELS; or a failure of afsm_scene_commit(). */
AFSM_API afsm_status afsm_volume_build(afsm_volume *volume, afsm_scene *scene,
                                       const afsm_volume_desc *desc);

/** The points, fog and outputs of afsm_volume_query(). Set at least one output. */
typedef struct afsm_volume_query_desc {
    size_t struct_size; /**< Set by afsm_volume_query_desc_default(). */
    size_t point_count; /**< The number of points, which may be 0. */
    afsm_array points;  /**< The points, as floats or doubles: usually what the pixels show. */

    /** Output: a float, which is 1 if the point is lit, 0 in shadow, and -1 outside the volume.
     * Points that are farther from the eye than the volume's `reach` are outside it. */
    afsm_output visibility;
    /** Output: a float, the radiance that the air between the point and the eye scatters once
     * towards the eye. The light has an intensity of 1, or at infinity an irradiance of 1. The air
     * attenuates the light on its way to the eye, and on its way from a light that is not at
     * infinity. */
    afsm_output scattering;
    /** The air's scattering coefficient, per unit of length. The air absorbs nothing. */
    double density;
    /** The parameter g of the Henyey-Greenstein phase function, from -0.95 to 0.95. */
    double anisotropy;
    /** Softens the peak at the light: its square is added to each squared distance from there. */
    double light_radius;
} afsm_volume_query_desc;
AFSM_DEFINE_DEFAULT(afsm_volume_query_desc)

/** Looks points up in a volume, and integrates the light that is scattered in front of them.
 * @param volume A volume that afsm_volume_build() has filled.
 * @param desc The points, fog and outputs.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if the volume has not been built, no output is set or a
 * field is outside its range. */
AFSM_API afsm_status afsm_volume_query(afsm_volume *volume, const afsm_volume_query_desc *desc);

/** @} */
/** @defgroup statistics Statistics
 * The manual's page "How it works" explains the stages, and the strategies that they belong to:
 * regions, fans, beams and silhouettes.
 * @{ */

/** A stage of the library's work, and its index in afsm_stats.stage_ms. */
typedef enum afsm_stage {
    AFSM_STAGE_CASTERS = 0,      /**< Preparing: copying triangles, and building their BVH. */
    AFSM_STAGE_TABLE = 1,        /**< Preparing: a light's samples and plane table. */
    AFSM_STAGE_PROJECT = 2,      /**< Fitting the light's view to the points; projecting them. */
    AFSM_STAGE_LISTS = 3,        /**< Sorting the points into per-texel lists and tiles. */
    AFSM_STAGE_REGIONS = 4,      /**< Finding the volume that each caster can shadow. */
    AFSM_STAGE_RASTERIZE = 5,    /**< Rasterizing those influence regions over the tiles. */
    AFSM_STAGE_TEST = 6,         /**< Finding the samples that a caster hides from a point. */
    AFSM_STAGE_RESOLVE = 7,      /**< Writing masks, fractions and sums. */
    AFSM_STAGE_TRACE = 8,        /**< Tracing fans and beams, where regions would be slow. */
    AFSM_STAGE_VOXELIZE = 9,     /**< Volumes: voxelizing the casters as the light sees them. */
    AFSM_STAGE_SCAN = 10,        /**< Volumes: extending those voxels into shadows. */
    AFSM_STAGE_SCATTER = 11,     /**< Volumes: all of afsm_volume_query(). */
    AFSM_STAGE_ANALYTIC = 12,    /**< The work of afsm_query_exact() on its points. */
    AFSM_STAGE_DRAW = 13,        /**< Item buffers: drawing the image of IDs. */
    AFSM_STAGE_COUNT = 14,       /**< Item buffers: counting pixels. Not the number of stages. */
    AFSM_STAGE_SILHOUETTES = 15, /**< Finding dense meshes' shadows from their silhouettes. */
    AFSM_STAGE_FOREST = 16,      /**< Unused: its time is always 0. It stays for older programs. */
    AFSM_STAGE_VIEW = 17         /**< Depth buffers: moving the pixels onto their triangles. */
} afsm_stage;

/** The length of afsm_stats.stage_ms, which leaves room for more stages. */
#define AFSM_STAGE_CAPACITY 32

/** Returns a stage's name as a static string in lower case, or NULL past the last stage. */
AFSM_API const char *afsm_stage_name(afsm_stage stage);

/** Sums over all of a context's work since it was created or its statistics were reset.
 *
 * A light takes one pass for every 1024 samples, and each pass adds to the counts. Of the counts,
 * only `points` is the same on every device. */
typedef struct afsm_stats {
    size_t struct_size; /**< Set by afsm_stats_default(). */
    /** Milliseconds of work on casters and on patterns of samples, which later queries reuse. */
    double prepare_ms;
    /** Milliseconds of work that depends on the points or on where the light is. */
    double query_ms;
    double stage_ms[AFSM_STAGE_CAPACITY]; /**< Milliseconds in each afsm_stage. */

    uint64_t points;            /**< Points that were queried. */
    uint64_t receivers;         /**< Points that faced some of the light. */
    uint64_t regions;           /**< Influence regions that were made. */
    uint64_t culled_casters;    /**< Unused, and always 0. It stays for older programs. */
    uint64_t pairs;             /**< Point-caster pairs that went through the plane table. */
    uint64_t rays;              /**< Point-sample segments that went through fans or beams. */
    uint64_t exact_tests;       /**< Tests that floats could not decide, and left to doubles. */
    uint64_t peak_host_bytes;   /**< The most host memory that the context held. */
    uint64_t peak_device_bytes; /**< The most GPU memory, including the kernels' stacks. */
    uint64_t outlined_points;   /**< Points whose nearby casters were taken by silhouettes. */
    uint64_t edges;             /**< Point-edge pairs that those silhouettes took. */
} afsm_stats;
AFSM_DEFINE_DEFAULT(afsm_stats)

/** Reads a context's statistics. On a GPU it first waits for the work that is queued.
 * @param context The context.
 * @param stats Receives the statistics. Initialise it with afsm_stats_default().
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if `stats` was not initialised. */
AFSM_API afsm_status afsm_context_stats(afsm_context *context, afsm_stats *stats);

/** Sets a context's times and counts to 0, and its peaks to the memory that it holds. On a GPU it
 * first waits for the work that is queued.
 * @return AFSM_OK, or AFSM_ERROR_ARGUMENT if `context` is NULL. */
AFSM_API afsm_status afsm_context_reset_stats(afsm_context *context);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
