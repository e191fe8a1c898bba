/* The material libraries of an OBJ file. */
#ifndef AFSM_FORMATS_OBJ_MTL_H
#define AFSM_FORMATS_OBJ_MTL_H

#include "formats/materials.h"

typedef struct mtl_material {
    material_source source;
    bool has_dissolve, has_filter;
    dvec3 filter; /* Tf */
    /* NULL, or a keyword that afsm does not honour: one that shadows need, and one for pictures. */
    const char *ignored[2];
} mtl_material;

/* All zero is an empty one. */
typedef struct mtl_library {
    mtl_material *materials; /* the first is for faces that name none */
    size_t count;
    json_t *numbers; /* by name */
    char **texts;    /* that the materials point into */
    size_t text_count;
    bool is_incomplete; /* a file of it is missing, and has had its warning */
} mtl_library;

/* Reads the files that a mtllib line names, and warns of those that are missing. */
void mtl_load(mtl_library *library, const char *obj_path, const char *names);
/* Adds the materials of one file. The library takes over its path and its plain text. */
void mtl_parse(mtl_library *library, const char *obj_path, char *path, char *text);

/* `name` is NULL for the material of faces that name none. Warns of what it cannot honour. */
material_source mtl_find(const mtl_library *library, const char *name, texture_store *store);
/* The one that was defined last, or NULL. */
const char *mtl_last_name(const mtl_library *library);

void mtl_free(mtl_library *library);

#endif
