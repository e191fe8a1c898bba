/* Faces of any shape, as triangles. */
#ifndef AFSM_FORMATS_TRIANGULATE_H
#define AFSM_FORMATS_TRIANGULATE_H

#include "model/model.h"

/* Adds the triangles of a face whose corners are vertices of the mesh. It may be concave, touch or
 * cross itself, or be a little warped. `m->triangles` must only ever have grown by APPEND. */
void mesh_add_face(mesh *m, const uint32_t *corners, size_t count);

#endif
