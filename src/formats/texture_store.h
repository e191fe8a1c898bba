/* The pictures of a model's materials: finding and decoding them, and making masks of them. */
#ifndef AFSM_FORMATS_TEXTURE_STORE_H
#define AFSM_FORMATS_TEXTURE_STORE_H

#include "formats/materials.h"

typedef struct stored_picture {
    char *failure; /* NULL, or why it has no pixels */
    bool was_linear;
    uint8_t least_alpha;
    int is_mask_like; /* 0 until that is known, and then 1 or -1 */
} stored_picture;

/* Warns with the model's name, unless it has given that very warning before. */
void warn_once(texture_store *store, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These return a texture of the model, or NO_TEXTURE after a warning. */
int store_color(texture_store *store, const texture_use *use);
/* Its alpha is the material's opacity. A picture without holes may come as NO_TEXTURE too. */
int store_mask(texture_store *store, const material_source *source);
/* Its colour is what the material passes, linearly, and its alpha the cover. NO_TEXTURE, with no
 * warning, if that is the same all over. */
int store_tint(texture_store *store, const material_source *source);
/* One texel, which is a hole. */
int store_hole(texture_store *store);

/* Frees the pictures that no mesh uses, and what the store knows of all. */
void store_release(texture_store *store);

/* tints.c. The first takes one of the two pictures, or both. */
image tint_picture(const material_source *source, const image *opacity, const image *color);
void tint_evenly(const material_source *source, material *look);

#endif
