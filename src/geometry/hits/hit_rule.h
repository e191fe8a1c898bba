/* The hit rule: whether a caster blocks the ray from a point to a sample, or how much a translucent
 * one dims it. It joins the predicate, the query's range, the alpha test and the transmittance, and
 * it is the only place that does. A strategy's filters either reach this answer in floats, or call
 * these functions. Caster masks act earlier, on whole instances: see bvh/instances.h. */
#ifndef AFSM_GEOMETRY_HITS_HIT_RULE_H
#define AFSM_GEOMETRY_HITS_HIT_RULE_H

#include "geometry/hits/tint.h"
#include "geometry/predicates/predicate.h"

/* A caster in world coordinates, with its alpha texture. */
typedef struct world_caster {
    caster shape;
    const caster_texture *texture; /* NULL if the caster is solid */
} world_caster;

/* What all rays of one pass of a query have in common. */
typedef struct hit_rule {
    const light_pose *light;
    double roundoff;     /* the unit roundoff of the points' format */
    double max_distance; /* 0 for no limit */
} hit_rule;

/* Whether the caster blocks the ray from `p` to the sample. `side` is the point's caster_side. It
 * is 0 for a point in the caster's plane, which the caster never blocks. */
AFSM_RARE bool hit_blocks(const hit_rule *rule, const world_caster *o, dvec3 p, int side,
                          dvec3 sample)
{
    const caster *c = &o->shape;
    double w = rule->light->w;
    return side != 0 && caster_blocks(c, p, side, sample, rule->light, rule->roundoff) &&
           (rule->max_distance == 0 || crossing_is_within(c, p, sample, w, rule->max_distance)) &&
           (!o->texture ||
            cutout_is_opaque(o->texture->image, &o->texture->uvs,
                             crossing_weights(c->corner, p, dvec3_add_scaled(sample, p, -w))));
}

/* The optical depth that a translucent caster adds to a ray: zero if the ray misses it. `uvs` are
 * read only if the tint has a texture. */
AFSM_RARE optical_depth hit_depth(const hit_rule *rule, const world_caster *o,
                                  const mesh_tint *tint, const corner_uvs *uvs, dvec3 p, int side,
                                  dvec3 sample)
{
    const optical_depth none = {{0, 0, 0}};
    double w = rule->light->w;
    if (!hit_blocks(rule, o, p, side, sample) || !caster_owns_ray(&o->shape, p, side, sample, w))
        return none;
    if (!tint->texels)
        return texel_depth(tint, WHITE_TEXEL);
    dvec3 weights = crossing_weights(o->shape.corner, p, dvec3_add_scaled(sample, p, -w));
    return texel_depth(tint, tint->texels[crossed_texel(&tint->layout, uvs, weights)]);
}

#endif
