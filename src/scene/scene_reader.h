/* What the parts of the scene file's reader share. */
#ifndef AFSM_SCENE_SCENE_READER_H
#define AFSM_SCENE_SCENE_READER_H

#include "scene/world.h"
#include "support/json_fields.h"

#define LARGEST AFSM_MAX_COORDINATE

typedef struct reader {
    const char *path;
    import_options wanted;
    json_t *mesh_numbers; /* by name */
    world *w;
    uint32_t version;
} reader;

/* False for a key that came with a later version than the file's. */
bool check_version(const reader *in, const json_t *entry, const char *key, uint32_t since,
                   problem *why);
/* These leave the value as it is if the key is absent. */
bool read_switch(const json_t *entry, const char *key, bool *is_on, problem *why);
bool read_caster_mask(const reader *in, const json_t *entry, uint32_t least, uint32_t *mask,
                      problem *why);

bool read_own_axes(const reader *in, const json_t *entry, bool *keeps_axes, problem *why);
bool read_spin(const json_t *owner, dvec3 up, dvec3 centre, spin *motion, problem *why);
/* A list of rows of colours, in new memory even after a failure. */
bool read_color_rows(const json_t *rows, double most, linear_image *picture);
/* The model whose name stands under a key. */
bool read_mesh_name(const reader *in, const json_t *entry, const char *key, size_t *model_number,
                    problem *why);

/* Each adds one entry of its list to the world. Meshes come first. */
bool read_mesh_entry(reader *in, const json_t *entry, problem *why);
bool read_instance_entry(reader *in, const json_t *entry, problem *why);
bool read_light_entry(reader *in, const json_t *entry, problem *why);

#endif
