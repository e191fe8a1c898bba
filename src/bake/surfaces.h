/* The triangles that get values, and points on them that need no offset. */
#ifndef AFSM_BAKE_SURFACES_H
#define AFSM_BAKE_SURFACES_H

#include "scene/world.h"

/* Triangles are numbered through all pieces, in file order. */
typedef struct surfaces {
    const world *scene;
    piece *pieces;
    size_t piece_count;
    size_t *first_triangles; /* of each piece, and then their number in all */
    dvec3 rounding;          /* how far it can have moved any vertex, along each axis */
} surfaces;

/* Takes the objects of one name, or with NULL all. Free them even after a failure. */
bool surfaces_make(const world *w, const char *object, surfaces *s, problem *why);
/* Some of their pieces, by a flag for each. */
surfaces surfaces_choose(const surfaces *s, const bool *is_chosen);
void surfaces_free(surfaces *s);

static inline size_t surfaces_triangle_count(const surfaces *s)
{
    return s->first_triangles[s->piece_count];
}
static inline const model *piece_model(const surfaces *s, const piece *p)
{
    return &s->scene->models[p->instance->model];
}

/* Its object's. */
static inline const char *piece_name(const surfaces *s, const piece *p)
{
    return p->instance->name ? p->instance->name : piece_model(s, p)->object_names[p->part->object];
}

/* The piece that has a triangle. */
size_t surfaces_find(const surfaces *s, size_t triangle);

/* A triangle in the world, in the doubles that the library makes of it too. */
typedef struct facet {
    dvec3 corners[3];
    dvec3 normal; /* a unit one, or zero without area */
    /* A point in which each corner has this much weight is clear of the planes of other faces that
     * meet the opposite edge. One on that edge would lie in those, and see through them. */
    double margins[3];
    dvec3 corner_normals[3]; /* for shading: the face's, until it is smoothed */
    /* If those normals make it convex, the sine of the widest angle between one and the face's. */
    double bend;
    dvec3 tangents[2]; /* for a texel: the directions to the right and up in the picture */
} facet;

facet facet_make(const surfaces *s, const piece *p, size_t triangle);
/* Gives it the file's normals, if there are any. */
void facet_smooth(facet *f, const piece *p, size_t triangle);
/* The point with these barycentric weights, kept within the margins. */
dvec3 facet_point(const facet *f, const double *weights);
/* From such a point up to the smooth surface of a convex face. */
dvec3 facet_lift(const facet *f, const double *weights, dvec3 point);

static inline double facet_area(const facet *f)
{
    return dvec3_length(dvec3_cross(dvec3_sub(f->corners[1], f->corners[0]),
                                    dvec3_sub(f->corners[2], f->corners[0]))) /
           2;
}

#endif
