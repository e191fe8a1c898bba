/* afsm: alias-free shadow maps. For any points and any light, which light samples does each
 * point see?
 *
 *     afsm_context_create(NULL, &context, NULL);
 *     afsm_scene_create(context, &scene);
 *     afsm_mesh_create(scene, &mesh_desc, &mesh);
 *     afsm_instance_create(mesh, NULL, NULL);
 *     afsm_light_create(context, &light_desc, &light);
 *     afsm_query(scene, light, &query_desc);
 *     afsm_context_destroy(context);
 *
 * afsm_view.h answers for a whole depth buffer and many lights. afsm_patches.h adds visibility
 * between patches, and afsm_items.h counts the pixels of instances.
 *
 * THE ANSWER
 *   - Sample s is visible from point p when the open segment from p to s meets no triangle.
 *     Triangles block from both sides and their edges count. Winding, open edges, duplicates and
 *     triangles without area change nothing. A mesh may have holes: see afsm_mesh_set_cutout.
 *     Or it may be translucent, and then only dims samples: see afsm_mesh_set_transmittance.
 *   - With a normal given, samples that are not above the point's tangent plane are blocked.
 *   - There is no bias. A triangle does not block a point that lies in its plane to within the
 *     rounding error of the inputs: a few units in the last place of the formats that they come
 *     in. So pass floats as floats: widened to doubles, they claim a precision that they lack.
 *   - Samples get the same allowance, so a light may lie on a surface too.
 *   - A point on the line where a floor meets a wall lies in both, so it is on neither side of the
 *     wall, and sees through it. Move such a point into its room; `offset` does so along normals.
 *   - A point's bits depend on it, the light and the triangles between them alone: not on other
 *     points or far triangles, on a power of two that scales everything, or on the run, thread
 *     count, instruction set or device.
 *
 * DESCRIPTORS
 *   Start from the afsm_*_default() function, then set fields. Each descriptor begins with its
 *   own size and every default is zero, so a later release can add fields without a break.
 *   Other languages zero the struct and set struct_size.
 *
 * ERRORS
 *   A call that can fail returns an afsm_status, and afsm_context_message() names the cause.
 *   After a failure every handle is as it was before the call. The library never prints or exits.
 *
 * MEMORY
 *   Arrays belong to the caller; the library keeps no pointer to them after a call has finished.
 *   A context owns its scenes, lights and volumes, a scene its meshes, and a mesh its instances:
 *   destroying one destroys what it owns. Every destroy function accepts NULL.
 *
 * THREADS
 *   There is no global state. Separate contexts may be used from separate threads at once. One
 *   context, with all that it owns, is used by one thread at a time. Callbacks run on the thread
 *   that made the call, and must not call into the same context.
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

#define AFSM_VERSION_MAJOR 0
#define AFSM_VERSION_MINOR 3
#define AFSM_VERSION_PATCH 0

/* Limits. Input past one is refused. */
#define AFSM_MAX_TRIANGLES 1000000000U /* in a scene, counting a shared mesh once */
#define AFSM_MAX_INSTANCES 50000000U   /* in a scene */
#define AFSM_MAX_SAMPLES 65536U        /* in a light; every 1024 take one pass */
#define AFSM_MAX_COLUMNS 1024U         /* of weights, in a light */
#define AFSM_MAX_THREADS 1024U
#define AFSM_MAX_SUN_DEGREES 170
#define AFSM_MAX_COORDINATE 1e30 /* magnitude, after transforms */

/* The library's version at run time, as "major.minor.patch". */
AFSM_API const char *afsm_version(void);

/* ---- Status ------------------------------------------------------------------------------- */

typedef enum afsm_status {
    AFSM_OK = 0,
    AFSM_ERROR_ARGUMENT = 1,    /* a null pointer, a NaN, an index out of range, ... */
    AFSM_ERROR_MEMORY = 2,      /* host or device memory ran out */
    AFSM_ERROR_LIMIT = 3,       /* past one of the AFSM_MAX_ limits */
    AFSM_ERROR_UNSUPPORTED = 4, /* this build, processor or device cannot do that */
    AFSM_ERROR_DEVICE = 5,      /* no such device, or it failed */
    AFSM_ERROR_CANCELLED = 6    /* the progress callback asked to stop */
} afsm_status;

/* A few words for a status. Never NULL. */
AFSM_API const char *afsm_status_name(afsm_status status);

/* Receives the cause of a failure where there is no context to hold it. */
typedef struct afsm_message {
    char text[256];
} afsm_message;

/* ---- Arrays ------------------------------------------------------------------------------- */

typedef enum afsm_format {
    AFSM_FORMAT_DEFAULT = 0, /* FLOAT32 for coordinates, UINT32 for indices */
    AFSM_FORMAT_FLOAT32 = 1,
    AFSM_FORMAT_FLOAT64 = 2,
    AFSM_FORMAT_UINT16 = 3,
    AFSM_FORMAT_UINT32 = 4
} afsm_format;

typedef enum afsm_memory {
    AFSM_MEMORY_HOST = 0,
    AFSM_MEMORY_DEVICE = 1 /* CUDA contexts only: see afsm_cuda.h */
} afsm_memory;

/* An input array of triples: x, y and z, or a triangle's three indices. */
typedef struct afsm_array {
    const void *data;
    size_t stride; /* bytes from one triple to the next; 0 means packed */
    afsm_format format;
    afsm_memory memory;
} afsm_array;

/* An output array with a row per point. Bytes between rows are left alone. */
typedef struct afsm_output {
    void *data;    /* NULL when not wanted */
    size_t stride; /* bytes from one row to the next; 0 means packed */
    afsm_memory memory;
    uint32_t reserved; /* 0 */
} afsm_output;

/* Defines afsm_NAME_default(). They are inline so that they give the caller's size of a struct. */
#define AFSM_DEFINE_DEFAULT(name)           \
    static inline name name##_default(void) \
    {                                       \
        name value;                         \
        memset(&value, 0, sizeof value);    \
        value.struct_size = sizeof value;   \
        return value;                       \
    }

/* ---- Devices ------------------------------------------------------------------------------ */

typedef enum afsm_device_kind {
    AFSM_DEVICE_AUTO = 0, /* the first usable GPU, or else the CPU */
    AFSM_DEVICE_CPU = 1,
    AFSM_DEVICE_CUDA = 2
} afsm_device_kind;

/* The CPU back end's instruction sets. They differ in speed only. */
typedef enum afsm_isa {
    AFSM_ISA_BEST = 0,
    AFSM_ISA_PORTABLE = 1,
    AFSM_ISA_AVX2 = 2,
    AFSM_ISA_AVX512 = 3,
    AFSM_ISA_NEON = 4
} afsm_isa;

typedef struct afsm_device_info {
    size_t struct_size;
    afsm_device_kind kind;
    uint32_t index;
    afsm_isa isa;          /* CPU only */
    uint32_t threads;      /* CPU threads, or a GPU's multiprocessors */
    uint64_t memory_bytes; /* GPU only */
    char name[256];
} afsm_device_info;
AFSM_DEFINE_DEFAULT(afsm_device_info)

/* Counts the devices of a kind (CPU or CUDA). When there are none, `why`, if not NULL, says why. */
AFSM_API uint32_t afsm_device_count(afsm_device_kind kind, afsm_message *why);

/* Describes one device. `info` comes from afsm_device_info_default(). `why` may be NULL. */
AFSM_API afsm_status afsm_device_describe(afsm_device_kind kind, uint32_t index,
                                          afsm_device_info *info, afsm_message *why);

/* ---- Contexts ----------------------------------------------------------------------------- */

/* A device, its threads and its working memory. */
typedef struct afsm_context afsm_context;

typedef enum afsm_log_level {
    AFSM_LOG_INFO = 0,
    AFSM_LOG_WARNING = 1,
    AFSM_LOG_ERROR = 2
} afsm_log_level;

typedef struct afsm_context_desc {
    size_t struct_size;
    afsm_device_kind device;
    uint32_t device_index;
    uint32_t threads; /* CPU threads, the caller's included; 0 means one per usable core */
    afsm_isa isa;

    /* Optional. Hears of every error, and of choices such as a fall-back to the CPU. */
    void (*log)(void *user, afsm_log_level level, const char *text);
    void *log_user;

    /* Optional, both or neither. Host memory, aligned to 64 bytes; NULL means none is left. */
    void *(*allocate)(void *user, size_t bytes);
    void (*release)(void *user, void *memory);
    void *allocator_user;
} afsm_context_desc;
AFSM_DEFINE_DEFAULT(afsm_context_desc)

/* `desc` may be NULL for the defaults. On failure *context is NULL, and `why`, if not NULL, names
 * the cause. */
AFSM_API afsm_status afsm_context_create(const afsm_context_desc *desc, afsm_context **context,
                                         afsm_message *why);
AFSM_API void afsm_context_destroy(afsm_context *context);

/* The cause of the context's latest failure, or "". Valid until the next call on the context. */
AFSM_API const char *afsm_context_message(const afsm_context *context);

/* The device that the context runs on, with the threads and instruction set in use. */
AFSM_API afsm_status afsm_context_device(afsm_context *context, afsm_device_info *info);

/* ---- Scenes ------------------------------------------------------------------------------- */

/* The shadow casters: instances of meshes. A mesh without an instance casts nothing. */
typedef struct afsm_scene afsm_scene;
typedef struct afsm_mesh afsm_mesh;
typedef struct afsm_instance afsm_instance;

AFSM_API afsm_status afsm_scene_create(afsm_context *context, afsm_scene **scene);
AFSM_API void afsm_scene_destroy(afsm_scene *scene);

/* Prepares the casters after changes. A query does this when needed; call it to choose when. */
AFSM_API afsm_status afsm_scene_commit(afsm_scene *scene);

typedef struct afsm_mesh_desc {
    size_t struct_size;
    afsm_array vertices; /* FLOAT32 or FLOAT64 */
    size_t vertex_count;
    afsm_array indices; /* UINT16 or UINT32; without data, every three vertices are a triangle */
    size_t triangle_count;
} afsm_mesh_desc;
AFSM_DEFINE_DEFAULT(afsm_mesh_desc)

/* Copies a mesh into the scene. */
AFSM_API afsm_status afsm_mesh_create(afsm_scene *scene, const afsm_mesh_desc *desc,
                                      afsm_mesh **mesh);
AFSM_API void afsm_mesh_destroy(afsm_mesh *mesh);

/* Replaces all of the mesh's vertices, as often as every frame. Their number stays. */
AFSM_API afsm_status afsm_mesh_set_vertices(afsm_mesh *mesh, const afsm_array *vertices);

#define AFSM_MAX_CUTOUT_SIDE 16384U
#define AFSM_MAX_UV 32768 /* a texture coordinate's magnitude */

/* What lies beyond a picture's edge. */
typedef enum afsm_wrap {
    AFSM_WRAP_REPEAT = 0,
    AFSM_WRAP_CLAMP = 1, /* the texel at the edge */
    AFSM_WRAP_MIRROR = 2
} afsm_wrap;

/* Its arrays are in host memory. Strides are in bytes, and 0 means packed. */
typedef struct afsm_cutout_desc {
    size_t struct_size;
    const float *uvs; /* u and v for each of the mesh's vertices */
    size_t uv_stride;
    const uint8_t *alpha; /* for RGBA, the first texel's fourth byte, with a texel_stride of 4 */
    size_t texel_stride, row_stride;
    uint32_t width, height;
    afsm_wrap wraps[2]; /* along u and v */
    uint32_t threshold; /* 1 to 256; 0 means 128 */
} afsm_cutout_desc;
AFSM_DEFINE_DEFAULT(afsm_cutout_desc)

/* Gives a mesh holes, as leaves and fences have, or with NULL makes it solid again.
 *
 * Where a segment crosses one of its triangles, the crossing's barycentric weights blend the
 * corners' texture coordinates into (u, v). That is in column floor(u * width) and row floor(v *
 * height), wrapped. The crossing blocks if and only if that one texel's alpha is at least the
 * threshold: nothing is filtered. (u, v) is found in doubles, by one fixed sequence of operations.
 * So a crossing within their rounding of a texel's border may take either texel, but takes the same
 * one on every run and device.
 *
 * Queries, patches, item buffers and volumes honour it. afsm_query_exact refuses the scene. */
AFSM_API afsm_status afsm_mesh_set_cutout(afsm_mesh *mesh, const afsm_cutout_desc *desc);

/* Its arrays are in host memory, and are laid out as a cut-out's. */
typedef struct afsm_transmittance_desc {
    size_t struct_size;
    double factor[3]; /* red, green and blue, each from 0 to 1 */

    /* Optional: a texture of linear red, green and blue bytes, where 255 means 1. */
    const uint8_t *texels;
    size_t texel_stride, row_stride;
    uint32_t width, height;
    afsm_wrap wraps[2];
    const float *uvs;
    size_t uv_stride;
} afsm_transmittance_desc;
AFSM_DEFINE_DEFAULT(afsm_transmittance_desc)

/* Makes a mesh translucent, as glass or an awning is, or with NULL opaque again.
 *
 * Its triangles then clear no bit: a mask tells which samples no opaque triangle blocks. Instead,
 * each crossing multiplies the sample's light by `factor`, times the one texel that a cut-out would
 * take there. Light goes straight on. Every other result is of the light that is left, and one that
 * has a single number takes the mean of the three channels.
 *
 *   - A crossing counts wherever it would have blocked, but for one thing. A ray that exactly meets
 *     an edge or a corner is taken to pass by it, as if its sample were moved by (e, e^2, e^3)
 *     for a vanishing e > 0. So it crosses a surface once, however many triangles meet there.
 *   - Every triangle counts, so a pane with two faces, or with each triangle twice, dims twice.
 *   - Factors are multiplied as logarithms in fixed point, so their order changes nothing. The
 *     product is off by under 1e-6 of itself, plus 3e-8 for each crossing. Below 2^-126 it is 0.
 *   - A translucent mesh may have a cut-out, whose holes pass all light; but not a texture too.
 *
 * Queries and views honour it. Item buffers count the mesh as a solid one, and afsm_scene_cull
 * culls nothing. Patches and volumes let light pass undimmed, and log a warning. afsm_query_exact
 * refuses the scene. */
AFSM_API afsm_status afsm_mesh_set_transmittance(afsm_mesh *mesh,
                                                 const afsm_transmittance_desc *desc);

/* Places a mesh in its scene. `transform` is a 3x4 affine matrix, 12 doubles row by row with the
 * translation in the last column, or NULL for the identity. It may mirror, shear or flatten.
 * `instance` may be NULL when the handle is not needed. Instances that are repeated often, or that
 * change, share their mesh's triangles. Adding, moving or removing one of those takes a time that
 * hardly depends on the rest of the scene. */
AFSM_API afsm_status afsm_instance_create(afsm_mesh *mesh, const double *transform,
                                          afsm_instance **instance);
AFSM_API void afsm_instance_destroy(afsm_instance *instance);
AFSM_API afsm_status afsm_instance_set_transform(afsm_instance *instance, const double *transform);

#define AFSM_ALL_CASTERS 0xffffffffU

/* Sets an instance's caster mask, which starts as AFSM_ALL_CASTERS. The instance casts shadows in
 * a query if its mask and the query's caster_mask share a bit. So a mask of 0 hides it from every
 * light. Item buffers count it all the same. */
AFSM_API afsm_status afsm_instance_set_mask(afsm_instance *instance, uint32_t mask);

/* ---- Lights ------------------------------------------------------------------------------- */

/* A set of light samples. It may be anywhere, and may touch or cross the scene. */
typedef struct afsm_light afsm_light;

typedef enum afsm_light_shape {
    AFSM_LIGHT_POINT = 0,      /* position; always one sample */
    AFSM_LIGHT_SPHERE = 1,     /* position and radius; samples fill the volume */
    AFSM_LIGHT_ELLIPSOID = 2,  /* position and three half-axes; likewise */
    AFSM_LIGHT_BOX = 3,        /* position and three half-axes; likewise */
    AFSM_LIGHT_RECT = 4,       /* position and two half-axes */
    AFSM_LIGHT_DISK = 5,       /* position and two half-axes */
    AFSM_LIGHT_SUN = 6,        /* direction and angular_diameter; at infinity */
    AFSM_LIGHT_SAMPLES = 7,    /* the caller's samples, moved by position */
    AFSM_LIGHT_MESH = 8,       /* samples on the surface of a mesh, moved by position */
    AFSM_LIGHT_DIRECTIONS = 9, /* the caller's samples, as directions towards lights at infinity */
    AFSM_LIGHT_GLOBE = 10      /* position and radius; samples lie on the surface */
} afsm_light_shape;

/* A light's arrays are in host memory. */
typedef struct afsm_light_desc {
    size_t struct_size;
    afsm_light_shape shape;
    /* 0 means 256, except for the caller's own samples. A shape's one sample lies at its centre,
     * and gives hard shadows. */
    uint32_t sample_count;
    double position[3];
    double radius;
    double axes[3][3];       /* axes[i] is a half-axis; they need not be perpendicular */
    double direction[3];     /* towards the sun; any length but zero */
    double angular_diameter; /* in degrees; the real sun's is 0.53 */
    afsm_array samples;      /* sample_count of them */
    uint64_t seed;           /* each seed gives another stratified pattern */
    const afsm_mesh_desc *mesh;

    /* Optional: the samples' colours, for a query's `colors`. They are linear and not negative.
     * The caller's own samples take one each, and a mesh one per vertex. Other shapes take a
     * picture, row by row: across a flat light, the first row at the end of the second half-axis;
     * or around a volume by longitude and latitude, the first row at that same end. */
    afsm_array colors;
    uint32_t colors_width, colors_height;

    /* Optional: one per sample, not negative and not all zero. Fractions are weighted by them. */
    const double *weights;

    /* Optional, and not for a light at infinity. A point sees none of the light if it is farther
     * than `range` from the light's centre, or more than `cone_angle` degrees off `cone_direction`
     * as seen from there. Such points are dropped before any other work. 0 means no limit. The
     * centre is `position` for a shape, and the mean of the samples for a mesh or the caller's own.
     * This is decided in doubles, so a point within their rounding of the border may fall on either
     * side, but on the same one on every run and device. */
    double range;
    double cone_angle;        /* up to 180 */
    double cone_direction[3]; /* any length but zero */

    /* Only the instances whose masks share a bit with this cast; 0 means AFSM_ALL_CASTERS. If a
     * query has a mask too, the two are ANDed, and must share a bit. */
    uint32_t caster_mask;
    uint32_t reserved; /* 0 */

    /* Optional, for a query's `sums`: a row of column_count signed weights for each sample. */
    const double *columns;
    uint32_t column_count;
    /* If not 0, a rect, a disk, a mesh or a globe gives irradiance from its back as well. */
    uint32_t is_two_sided;
} afsm_light_desc;
AFSM_DEFINE_DEFAULT(afsm_light_desc)

AFSM_API afsm_status afsm_light_create(afsm_context *context, const afsm_light_desc *desc,
                                       afsm_light **light);
AFSM_API void afsm_light_destroy(afsm_light *light);

/* Changes the light. Moving, turning or resizing it is nearly free; a new pattern of samples
 * builds a new plane table, which takes some milliseconds. */
AFSM_API afsm_status afsm_light_update(afsm_light *light, const afsm_light_desc *desc);

AFSM_API uint32_t afsm_light_sample_count(const afsm_light *light);

/* The samples in the order of a mask's bits, 3 doubles each: positions, or directions
 * towards a light at infinity (of any length). Valid until the light is changed or destroyed. */
AFSM_API const double *afsm_light_samples(const afsm_light *light);

/* Their colours, likewise, in 3 floats each. */
AFSM_API const float *afsm_light_colors(const afsm_light *light);

/* ---- Queries ------------------------------------------------------------------------------ */

/* IRRADIANCE
 *   A point's irradiance is the sum, over its visible samples, of w c g. Here w is the sample's
 *   weight, which is 1 over the number of samples unless the light has weights, and c is its
 *   colour. With r for its distance, and cos for the cosine to the point's normal, or 0 if that
 *   is negative:
 *
 *     shape                                g                     so a plain light has
 *     sun, directions                      cos                   an irradiance of 1, face on
 *     point, samples, sphere,              cos / r^2             a radiant intensity of 1, which a
 *     ellipsoid, box                                             volume shares among its samples
 *     rect, disk, mesh, globe              A cos cos' / r^2      a radiance of 1, from its front
 *
 *   A is the light's area, and cos' the cosine at the sample. A flat light faces along
 *   axes[0] x axes[1], a triangle the side from which it runs anticlockwise, and a globe outwards.
 *   A globe of one sample has g = pi radius^2 cos / r^2.
 *
 *   Sums are made in floats, in an order that depends on the light alone. They are the same on
 *   every run, for any number of threads and any other points. Devices and instruction sets add
 *   in different orders, and agree to within 1e-4 of what all cosines of 1 would give. A sample's
 *   place is rounded to about 1e-7 of the light's distance and size. */

/* What multiplies a sample's weights in a query's `sums`. */
typedef enum afsm_sum_factor {
    AFSM_FACTOR_ONE = 0,       /* hours of sun, or the spherical harmonics of visibility */
    AFSM_FACTOR_COSINE = 1,    /* cos, at any distance */
    AFSM_FACTOR_IRRADIANCE = 2 /* c g, so that each column takes the place of w */
} afsm_sum_factor;

typedef struct afsm_query_desc {
    size_t struct_size;
    size_t point_count; /* any number, in any order */
    afsm_array points;  /* FLOAT32 or FLOAT64 */
    /* Optional; of any length. A zero normal sees nothing, which is a cheap way to skip a point. */
    afsm_array normals;

    /* At least one of these, or of the outputs below. */
    afsm_output masks;     /* (samples + 7) / 8 bytes: bit j % 8 of byte j / 8 is 1 when sample j
                              is visible; spare bits are 0 */
    afsm_output fractions; /* a float: the visible share of the samples, 0 to 1 */

    /* Optional. Called now and then with the share of the work done. Returning non-zero cancels
     * the query, and leaves the outputs partly written. */
    int (*progress)(void *user, double done);
    void *progress_user;

    afsm_output colors; /* 3 floats: the visible samples' colours, summed, over the sample count */
    /* 2 floats, for inspection: the length of the point's list, and the casters that were tested
     * against its leaf. For samples that are cast one at a time, the CPU gives the points of its
     * tile, and the casters for each sample. These differ between devices. */
    afsm_output workload;

    /* Moves each point this far along its unit normal first, and so needs normals. It is for points
     * that are meant to lie on a surface, but are farther from it than their format explains. */
    double offset;
    /* Crossings farther than this from the point do not block; 0 means no limit. With directions
     * over the sky, that is ambient occlusion. The distance is found in doubles, so a crossing
     * within their rounding of the limit may fall on either side, but on the same one on every run
     * and device. */
    double max_distance;

    /* Only the instances whose masks share a bit with this cast; 0 means AFSM_ALL_CASTERS. */
    uint32_t caster_mask;
    uint32_t reserved; /* 0 */

    /* Optional; of any length. Cosines are taken to these, and `normals` still set the horizon. A
     * result with a cosine needs one or the other. */
    afsm_array shading_normals;
    afsm_output irradiance;     /* a float: the mean of the three channels below */
    afsm_output rgb_irradiance; /* 3 floats */
    /* 3 floats: the weighted sum of the unit directions to the visible samples, brought to a length
     * of 1; or zero. Under an even sky that is the bent normal. */
    afsm_output directions;
    /* A float for each of the light's columns: the sum over the visible samples. */
    afsm_output sums;
    afsm_sum_factor sum_factor;
    uint32_t reserved2; /* 0 */
} afsm_query_desc;
AFSM_DEFINE_DEFAULT(afsm_query_desc)

/* Finds which samples of the light each point sees. The scene and the light share a context. */
AFSM_API afsm_status afsm_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *desc);

/* ---- Analytic visibility (Mora et al. 2012) ----------------------------------------------- */

#define AFSM_MAX_POLYGON_CORNERS 64U

typedef struct afsm_exact_desc {
    size_t struct_size;
    /* Either a rect or a disk, which becomes a polygon of 64 corners and the same area, ... */
    const afsm_light_desc *light;
    /* ... or any convex polygon. It faces the side from which its corners run anticlockwise. */
    afsm_array corners;
    size_t corner_count;

    size_t point_count;
    afsm_array points;
    afsm_array normals; /* optional; the light is clipped at each point's horizon */

    /* At least one of these three. */
    afsm_output fractions; /* a float: the visible share of the light's area */
    /* A float, for a radiance of 1 from the light's front: pi times the form factor. It needs
     * normals. */
    afsm_output irradiance;
    /* Gets each convex piece of the light that a point sees, as 3 doubles a corner. A point's
     * pieces come together. With this set, the query runs on the calling thread alone. */
    void (*fragment)(void *user, size_t point, const double *corners, uint32_t corner_count);
    void *fragment_user;

    int (*progress)(void *user, double done); /* as in afsm_query_desc */
    void *progress_user;

    /* These change the time taken, and the results only by rounding. */
    size_t tree_bytes;   /* the most that each thread's tree may take; 0 means 16 MiB */
    size_t group_points; /* the most points that share a tree; 0 lets afsm choose */
    uint64_t seed;       /* for the order of the occluders */

    double offset;        /* as in afsm_query_desc */
    uint32_t caster_mask; /* as in afsm_query_desc */
    uint32_t reserved;    /* 0 */
} afsm_exact_desc;
AFSM_DEFINE_DEFAULT(afsm_exact_desc)

/* Finds the part of a flat light that each point sees, with no samples and so no noise. For CPU
 * contexts only. The results do not depend on the number of threads. */
AFSM_API afsm_status afsm_query_exact(afsm_scene *scene, const afsm_exact_desc *desc);

/* ---- Voxelized shadow volumes (Wyman 2011) ------------------------------------------------ */

/* Which points of a view's air one light position reaches, a bit per voxel. Unlike afsm_query it
 * is not exact, but what it costs to read does not depend on the scene. */
typedef struct afsm_volume afsm_volume;

/* A pinhole camera. The ray through (x, y), each from -1 to 1 with y upwards, runs along
 * forward + x * right + y * up. The three are perpendicular. */
typedef struct afsm_camera {
    double eye[3];
    double forward[3], right[3], up[3];
} afsm_camera;

#define AFSM_MAX_VOXELS 8589934592ULL /* a gibibyte */

typedef struct afsm_volume_desc {
    size_t struct_size;
    afsm_camera camera;
    double reach;    /* how far from the eye the volume goes */
    double light[3]; /* a position, or the direction towards a light at infinity */
    uint32_t is_light_at_infinity;
    /* Planes through the eye and the light, and in each, rays from the eye and from the light. The
     * last is a multiple of 128, and none is above 16384. Zeros mean 512, 2048 and 512. */
    uint32_t resolution[3];
    uint32_t caster_mask; /* as in afsm_query_desc */
    uint32_t reserved;    /* 0 */

    /* These shape the scattered light, and change no visibility. A light at infinity takes none.
     * With `facing`, it is times the cosine to that direction, or 0 behind, as a flat light's is.
     */
    double facing[3];
    /* With a cone_angle, in degrees, it is full within cone_inner_angle of cone_direction and 0
     * past cone_angle. Between them it is the square of a ramp in the cosine, as in glTF. */
    double cone_direction[3];
    double cone_inner_angle, cone_angle;
    double range; /* if not 0, it is times 1 - (distance / range)^4, and 0 past the range */
} afsm_volume_desc;
AFSM_DEFINE_DEFAULT(afsm_volume_desc)

AFSM_API afsm_status afsm_volume_create(afsm_context *context, afsm_volume **volume);
AFSM_API void afsm_volume_destroy(afsm_volume *volume);

/* Fills the volume anew. It does not follow later changes to the scene. */
AFSM_API afsm_status afsm_volume_build(afsm_volume *volume, afsm_scene *scene,
                                       const afsm_volume_desc *desc);

typedef struct afsm_volume_query_desc {
    size_t struct_size;
    size_t point_count;
    afsm_array points;

    /* A float: 1 where the point is lit, 0 in shadow, and -1 outside the volume. */
    afsm_output visibility;
    /* A float: the radiance that the air between the point and the eye scatters once towards the
     * eye, from a light of intensity 1 (at infinity, of irradiance 1). Both ways are attenuated,
     * except the way from infinity. The point is usually what a pixel shows. */
    afsm_output scattering;
    double density;      /* of the air, per unit of length; it scatters all that it stops */
    double anisotropy;   /* of the Henyey-Greenstein phase function, from -0.95 to 0.95 */
    double light_radius; /* softens the peak at the light: distance squared grows by its square */
} afsm_volume_query_desc;
AFSM_DEFINE_DEFAULT(afsm_volume_query_desc)

AFSM_API afsm_status afsm_volume_query(afsm_volume *volume, const afsm_volume_query_desc *desc);

/* ---- Statistics --------------------------------------------------------------------------- */

typedef enum afsm_stage {
    AFSM_STAGE_CASTERS = 0,      /* prepare: copy, transform and order the triangles */
    AFSM_STAGE_TABLE = 1,        /* prepare: the light's samples and plane table */
    AFSM_STAGE_PROJECT = 2,      /* fit light space to the points, and project them */
    AFSM_STAGE_LISTS = 3,        /* sort the points into per-texel lists, and those into tiles */
    AFSM_STAGE_REGIONS = 4,      /* the casters' influence regions */
    AFSM_STAGE_RASTERIZE = 5,    /* the regions over the tiles */
    AFSM_STAGE_TEST = 6,         /* pairs of a point and a caster, through the plane table */
    AFSM_STAGE_RESOLVE = 7,      /* write masks, fractions and sums */
    AFSM_STAGE_TRACE = 8,        /* fans and beams: the casters that regions would be slow for */
    AFSM_STAGE_VOXELIZE = 9,     /* volumes: the casters, as the light sees them */
    AFSM_STAGE_SCAN = 10,        /* volumes: from casters to shadows */
    AFSM_STAGE_SCATTER = 11,     /* volumes: their queries */
    AFSM_STAGE_ANALYTIC = 12,    /* afsm_query_exact */
    AFSM_STAGE_DRAW = 13,        /* item buffers: the picture of IDs */
    AFSM_STAGE_COUNT = 14,       /* item buffers: counting its pixels */
    AFSM_STAGE_SILHOUETTES = 15, /* dense meshes, counted from their outlines */
    AFSM_STAGE_FOREST = 16,      /* always 0: shared meshes and cut-outs take the other stages */
    AFSM_STAGE_VIEW = 17         /* views: moving the pixels onto their triangles */
} afsm_stage;

#define AFSM_STAGE_CAPACITY 32

/* A stage's name in lower case; NULL past the last stage. */
AFSM_API const char *afsm_stage_name(afsm_stage stage);

/* Sums over all of a context's work since it was created or reset. */
typedef struct afsm_stats {
    size_t struct_size;
    double prepare_ms; /* work on casters and light shapes, which later queries reuse */
    double query_ms;   /* work that depends on the points or on where the light is */
    double stage_ms[AFSM_STAGE_CAPACITY];
    /* A light of several passes counts in each. Only `points` is the same on every device. */
    uint64_t points;
    uint64_t receivers;         /* points that face some of the light */
    uint64_t regions;           /* influence regions made */
    uint64_t culled_casters;    /* always 0: the field stays for older programs */
    uint64_t pairs;             /* point-caster pairs that went through the plane table */
    uint64_t rays;              /* segments that went by fans or beams instead */
    uint64_t exact_tests;       /* segments that floats could not decide */
    uint64_t peak_host_bytes;   /* the most memory that the context held */
    uint64_t peak_device_bytes; /* with what the driver reserves for the kernels' stacks */
    uint64_t outlined_points;   /* whose nearby casters were counted from their silhouettes */
    uint64_t edges;             /* point-edge pairs that this took */
} afsm_stats;
AFSM_DEFINE_DEFAULT(afsm_stats)

/* `stats` comes from afsm_stats_default(). On a GPU this waits for the work queued so far. */
AFSM_API afsm_status afsm_context_stats(afsm_context *context, afsm_stats *stats);
AFSM_API afsm_status afsm_context_reset_stats(afsm_context *context);

#ifdef __cplusplus
}
#endif

#endif
