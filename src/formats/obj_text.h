/* What is read from an OBJ file's plain text without assimp. */
#ifndef AFSM_FORMATS_OBJ_TEXT_H
#define AFSM_FORMATS_OBJ_TEXT_H

#include "formats/precision.h"
#include "support/files.h"

/* None if some vertex is written in a way that only assimp knows. */
vertex_list obj_vertices(const char *text);
/* One for each of those: the mean of what its faces give it, or else of their own. In new memory.
 */
dvec3 *obj_normals(const char *text, vertex_list vertices);

/* Swaps each vertex for its ticket. */
void obj_issue_tickets(bytes *text);

/* Writes .5 as 0.5 in vectors. assimp takes the first for no number, and drops its whole line. */
void obj_add_leading_zeros(bytes *text);

/* Turns the lines that start objects and groups into comments. */
void obj_drop_objects(char *text);

/* An OBJ file does not say how long it is, so only a cut inside a line can show. */
bool obj_ends_inside_a_line(bytes text);

#endif
