/* A benchmark case: a scene, its light, and the points that its camera sees. */
#ifndef AFSM_BENCH_CASE_H
#define AFSM_BENCH_CASE_H

#include "options.h"

/* Where a case comes from: the words of a line in a cases file, or a generator. */
typedef struct case_source {
    char *name;
    char **words;
    size_t word_count;
    char *file; /* the cases file, which mesh files are relative to */
    void (*generate)(world *w, double detail);
    double detail;      /* scales a generator's triangle count */
    double light_scale; /* scales the light's size */
    uint32_t variant;   /* not 0 for another camera and light, by lot */
    uint32_t samples;   /* 0 to take them from the command line */
    uint32_t copies;    /* likewise */
} case_source;

typedef struct case_list {
    case_source *sources;
    size_t count;
} case_list;

typedef struct bench_case {
    world scene;
    /* One with cut-outs, glass or copies is given to both sides as it stands. Any other becomes one
     * mesh.
     */
    bool is_whole;
    mesh soup;
    fvec3 *points, *normals;
    size_t point_count;
} bench_case;

/* A point of the triangle with corner `a` and edges `u` and `v`. Embree needs points off their
 * surface. Both sides get the same, lifted by a share of the largest coordinate that went in. */
static inline dvec3 point_above(dvec3 a, dvec3 u, dvec3 v, double along_u, double along_v,
                                dvec3 normal)
{
    double largest = dvec3_max_norm(a) + max_d(dvec3_max_norm(u), dvec3_max_norm(v));
    return dvec3_add_scaled(dvec3_add_scaled(dvec3_add_scaled(a, u, along_u), v, along_v), normal,
                            0x1p-18 * largest);
}

bool cases_read(const char *path, case_list *list, problem *why);
void cases_add_generated(case_list *list);
/* Blocks of buildings, for skies, and trees of cut-outs. */
void cases_add_by_name(case_list *list);
/* Many instances, for counting. */
void cases_add_crowds(case_list *list);
/* The sweeps of Sintorn et al. 2008, on the knot. */
void cases_add_sweep(case_list *list, int sweep);
void cases_free(case_list *list);

/* Loads the scene, but makes no points yet. Free the case even after a failure. */
bool case_load(const case_source *source, const bench_options *o, bench_case *c, problem *why);
void case_free(bench_case *c);

#endif
