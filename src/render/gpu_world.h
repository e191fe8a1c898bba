/* A world's meshes, textures and placements in OpenGL's memory. */
#ifndef AFSM_RENDER_GPU_WORLD_H
#define AFSM_RENDER_GPU_WORLD_H

#include "render/gpu_textures.h"

/* The storage buffers, by their bindings in shaders/common.glsl and samples.frag. */
enum {
    VERTEX_BUFFER,
    SHADING_BUFFER,
    INDEX_BUFFER,
    FAN_BUFFER,
    PIECE_BUFFER,
    PLACEMENT_BUFFER,
    REMAINDER_BUFFER,
    STORAGE_BUFFERS,
    COLOR_BUFFER = STORAGE_BUFFERS, /* these two are only ever attributes */
    MAP_UV_BUFFER,
    BUFFER_COUNT
};

typedef struct gpu_world {
    piece *pieces; /* and after them the ground, whose mesh also comes last */
    size_t piece_count;
    const mesh **meshes;
    size_t mesh_count;
    const stand_ins *simple;
    dvec3 origin;
    uint64_t revision, pose_count; /* of the world, as the buffers have it */
    mesh ground_mesh;
    instance ground;
    size_t *first_indices; /* per mesh */
    dvec3 *largest_edges;  /* per mesh: how far any edge runs along each axis */
    aabb64 *mesh_boxes;
    size_t still_vertices, still_indices, still_fans; /* the deformed meshes come after these */
    gpu_textures textures;
    bool borrows_textures, has_remainders;
    GLuint buffers[BUFFER_COUNT];
    size_t capacities[BUFFER_COUNT]; /* in bytes */
    GLuint drawn_buffer;             /* what differs between the instances of one call */
    GLuint vertex_array;
} gpu_world;

/* The texture units of a cut-out's picture and of the first map, as in shaders/geometry.frag. */
#define MASK_UNIT 10
#define MAP_UNITS 11

static inline const material *piece_look(const piece *p)
{
    return p->instance->has_look ? &p->instance->look : &p->mesh->look;
}

/* The arguments are those of geometry_make. Free the result even after a failure. */
bool gpu_world_make(gpu_world *g, const world *w, const stand_ins *simple, dvec3 origin,
                    const gpu_world *textured, const watcher *watching, problem *why);
void gpu_world_free(gpu_world *g);

/* Follows the world's poses and edits, and binds the buffers. The world must have the same models.
 */
bool gpu_world_update(gpu_world *g, const world *w, problem *why);

/* Most GPUs are slow at doubles, so a piece gets them only where it needs them. */
typedef enum piece_precision {
    PIECE_IN_FLOATS,
    PIECE_PLACED_IN_DOUBLES,  /* its vertices have remainders */
    PIECE_CLIPPED_IN_DOUBLES, /* it has an edge that is too long for floats */
    PIECE_PRECISION_COUNT
} piece_precision;

typedef enum piece_choice {
    OPAQUE_PIECES,
    TRANSLUCENT_PIECES,
    SHINING_PIECES
} piece_choice;

typedef struct piece_view {
    dvec3 eye;
    const camera_frame *frame;
    double longest_edge; /* that floats can take */
    double margin;       /* a share of the view, for a frame's jitter */
    bool has_ground;
    piece_choice chosen;
} piece_view;

/* piece_drawing.c. The first completes the vertex array. The second draws the pieces that need one
 * precision, with the program in use. */
void gpu_world_describe_pieces(gpu_world *g);
void gpu_world_draw(const gpu_world *g, const gl_program *program, const piece_view *view,
                    piece_precision wanted);

#endif
