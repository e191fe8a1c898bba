/* A view from inside a building, and a light in its open air. Both are found by asking the library
 * what of the surface each of many places sees. */
#ifndef AFSM_SCENE_INTERIOR_H
#define AFSM_SCENE_INTERIOR_H

#include "scene/world.h"

/* As the --viewpoint option has them. */
typedef enum viewpoint {
    VIEWPOINT_AUTO, /* inside, if the outside shows next to nothing of the model */
    VIEWPOINT_OUTSIDE,
    VIEWPOINT_INSIDE
} viewpoint;

/* A world's casters, with positions measured from `origin`. */
typedef struct placed_scene {
    afsm_context *context;
    afsm_scene *scene;
    dvec3 origin;
} placed_scene;

typedef struct viewpoint_plan {
    viewpoint wanted;
    bool checks_camera; /* which is a mesh file's own, and is replaced if it shows nothing */
} viewpoint_plan;

/* The plan for a world that is about to be staged: only what nobody has placed may move. A mesh
 * file's camera may too, unless the user has replaced it. */
viewpoint_plan viewpoint_plan_for(const world *w, viewpoint wanted, bool has_users_camera);

/* Inside, the light that afsm has placed goes to where it shows the room. */
bool world_choose_viewpoint(world *w, const placed_scene *placed, viewpoint_plan plan,
                            double aspect, problem *why);

#endif
