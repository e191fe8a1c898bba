/* Wavefront OBJ files. afsm reads them itself, since assimp rounds their doubles, takes a time that
 * grows with the square of their objects, and drops most options of their textures. */
#ifndef AFSM_FORMATS_OBJ_OBJ_H
#define AFSM_FORMATS_OBJ_OBJ_H

#include "formats/precision.h"

/* Counted from 0. An index that the file leaves out or gets wrong is past its list. */
typedef struct obj_corner {
    uint32_t vertex, uv, normal;
} obj_corner;

/* Faces that follow each other, and have one object and one material. */
typedef struct obj_run {
    size_t first_face, face_count, first_corner, corner_count;
    size_t object;
    const char *material; /* NULL before the first usemtl */
    bool has_uvs;         /* each face names some; a cut-out cannot do without */
} obj_run;

/* Its names point into the text. */
typedef struct obj_file {
    vertex_list vertices, uvs, normals;
    obj_corner *corners;
    uint32_t *face_sizes;
    obj_run *runs;
    const char **object_names; /* of the objects that have faces; "" for one without a name */
    const char **libraries;    /* the rest of each mtllib line */
    size_t corner_count, face_count, run_count, object_count, library_count;
    size_t junk_line; /* 0, or the first where a vertex has other text stuck to a number */
    bool has_materials, has_free_forms;
} obj_file;

/* parse.c. It cuts plain text into lines, in place. Free the file even after a failure. */
bool obj_parse(char *text, obj_file *file, problem *why);
void obj_free(obj_file *file);
/* Names what the file has that afsm does not honour. */
void obj_warn(const obj_file *file, const char *path);
/* One for each vertex, in new memory: the sum of what its faces give it, or else of their own. */
dvec3 *obj_vertex_normals(const obj_file *file);

/* obj.c. The model has its `source`. */
bool obj_read(bytes *contents, import_options wanted, model *result, problem *why);

#endif
