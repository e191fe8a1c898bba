/* The BVH of a scene on the CPU, for whatever walks it. */
#ifndef AFSM_CPU_BVH_BVH_H
#define AFSM_CPU_BVH_BVH_H

#include "core/scene.h"
#include "geometry/bvh/bvh.h"

afsm_status afsm_cpu_commit_scene(afsm_scene *scene);
void afsm_cpu_release_scene(afsm_scene *scene);

/* It holds until the scene's next commit. */
bvh afsm_cpu_bvh(const afsm_scene *scene);

#endif
