/* Dimming: how much of each visible sample's light passes the translucent casters. Those are
 * never merged, and the strategies skip them as they skip a masked instance. Dimming runs once a
 * point's mask is final, so only the samples that are still open pay for it.
 *
 *   1. Some neighbouring points list the translucent casters between them and the light, in one
 *      sweep of the BVH (bvh/sweep.h).
 *   2. If the list is too long, each point sweeps by itself. If it is still too long, the point
 *      halves its range of samples, down to single rays.
 *   3. Each listed caster is tested against each point by the filter of outliers/outliers.h, and
 *      by hit_depth where that cannot decide.
 *   4. A crossing adds the caster's optical depth to its sample. Depths are in fixed point, so
 *      their order does not matter. At the end they are converted to transmittances. */
#ifndef AFSM_GEOMETRY_SUMS_DIMMING_H
#define AFSM_GEOMETRY_SUMS_DIMMING_H

#include "geometry/hits/texels.h"
#include "geometry/outliers/outliers.h"
#include "geometry/sums/summed_point.h"

/* The capacity of the list. A sweep is split if it fills the list, or meets 16 casters plus 2
 * for each of its rays. */
#define MOST_LISTED_CASTERS 256U

/* A crossing's barycentric weights, as linear functions of a sample's pattern coordinates. */
typedef struct weight_planes {
    light_plane of[3];
    float error; /* bounds the error of each weight */
} weight_planes;

/* One thread's working memory. The caller allocates it, so that a GPU can keep it off the stack. */
typedef struct dimming {
    scene_bvh scene; /* the scene's BVH, with only the translucent casters selected */
    lone_point point;
    lone_scratch lone;
    const mesh_tint *tint; /* the transmittance of the caster that load_caster has read */
    /* That caster's place in the tint's texture, or else in its cut-out; the image is NULL if it
     * has neither. */
    caster_texture texture;
    weight_planes weights; /* for that caster and the current point */
    caster_id listed[MOST_LISTED_CASTERS];
} dimming;

AFSM_INLINE void dimming_start(dimming *d, const scene_bvh *scene, const light_pass *pass,
                               hit_rule rule)
{
    AFSM_ASSERT(scene->has_translucent && scene->instances);
    d->scene = *scene;
    d->scene.layers = LAYER_TRANSLUCENT;
    d->point.pass = pass;
    d->point.rule = rule;
}

/* The weights are the volumes of crossing_weights, all multiplied by one power of two. In the
 * notation of base/rounding.h, let e be a scaled edge, n the normal of its plane, and l the sum
 * norm of the vector to the light's centre plus the light's extent.
 *
 *   1. In doubles, a component of n is off by at most 7 U |e|_1, and using n adds 4 roundings.
 *      64 U |e|_1 l covers both.
 *   2. A sample is within 16 error bounds of where the pattern puts it.
 *   3. In floats there are 6 roundings, as in lone_plane_make.
 *
 * So for a plane with this offset and slope,
 *
 *     |computed - exact| <= 64 U |e|_1 l + 16 error_bound |n|_1 + 6 u (|offset| + |slope|_1). */
AFSM_RARE void weight_planes_make(const caster *c, dvec3 p, const light_pose *light,
                                  weight_planes *made)
{
    double unit = unit_scale(farthest_from(p, caster_bounds(c)));
    dvec3 to_light = dvec3_add_scaled(light->centre, p, -light->w);
    double length = dvec3_sum_norm(to_light) + pose_extent(light);
    double offsets[3];
    dvec3 slopes[3];
    double largest = 0;
    double error = 0;
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        dvec3 edge = dvec3_scale(dvec3_sub(c->corner[(i + 2) % 3], c->corner[(i + 1) % 3]), unit);
        dvec3 normal = dvec3_cross(dvec3_scale(dvec3_sub(c->corner[(i + 1) % 3], p), unit), edge);
        offsets[i] = dvec3_dot(normal, to_light);
        slopes[i] = dvec3_make(dvec3_dot(normal, light->axes[0]), dvec3_dot(normal, light->axes[1]),
                               dvec3_dot(normal, light->axes[2]));
        largest = max_d(largest, fabs(offsets[i]) + dvec3_sum_norm(slopes[i]));
        error = max_d(error, 64 * DOUBLE_ROUNDOFF * dvec3_sum_norm(edge) * length +
                                 16 * light->error_bound * dvec3_sum_norm(normal));
    }
    error += ROUNDINGS(6) * largest + 8 * DBL_MIN;
    unit = unit_scale(largest + error);
    AFSM_UNROLL
    for (int i = 0; i < 3; i++) {
        const light_plane plane = {simd3_set(fvec3_round(dvec3_scale(slopes[i], unit))),
                                   simd_set((float)(offsets[i] * unit))};
        made->of[i] = plane;
    }
    made->error = (float)(error * unit) + TINY_PRODUCT;
}

/* The magnitudes of the weights, for the samples from j on. A ray that crosses the triangle has
 * three weights of one sign, so nothing is lost. */
AFSM_INLINE simd3 weights_at(const dimming *d, uint32_t j)
{
    simd3 t = simd3_load(&d->point.pass->pattern.t[0][j], PASS_SAMPLES);
    return simd3_make(simd_abs(light_plane_at(d->weights.of[0], t)),
                      simd_abs(light_plane_at(d->weights.of[1], t)),
                      simd_abs(light_plane_at(d->weights.of[2], t)));
}

/* Returns one of a point's dimmed words, and zeroes it on its first use. */
AFSM_INLINE dimmed_word *word_to_dim(summed_point *p, uint32_t word)
{
    for (uint32_t i = 0; i < 3 * WORD_SAMPLES && !(p->dimmed >> word & 1); i++)
        p->words[word].depth[i / WORD_SAMPLES][i % WORD_SAMPLES] = 0;
    p->dimmed |= 1U << word;
    return &p->words[word];
}

AFSM_INLINE void dim_sample(dimmed_word *w, uint32_t bit, optical_depth depth)
{
    AFSM_UNROLL
    for (int c = 0; c < 3; c++)
        w->depth[c][bit] = depth_add(w->depth[c][bit], depth.of[c]);
}

/* Adds the same optical depth to each sample in `bits`. */
AFSM_INLINE void dim_evenly(dimmed_word *w, uint32_t bits, optical_depth depth)
{
    AFSM_UNROLL
    for (int c = 0; c < 3; c++) {
        AFSM_ROLLED
        for (uint32_t bit = 0; bit < WORD_SAMPLES; bit++)
            w->depth[c][bit] = depth_add(w->depth[c][bit], (bits >> bit & 1) * depth.of[c]);
    }
}

/* Dims each sample in `hits` by the texel that it crosses. `first` is the word's first sample.
 * Returns the samples that are too near to a texel's border for floats, which are left undimmed. */
AFSM_INLINE uint32_t dim_by_texels(const dimming *d, dimmed_word *w, uint32_t first, uint32_t hits)
{
    uint32_t unsure = 0;
    for (uint32_t at = 0; at < WORD_SAMPLES; at += SIMD_WIDTH) {
        uint32_t lanes = hits >> at & low_bits(SIMD_WIDTH);
        if (!lanes)
            continue;
        texel_places places =
            texel_places_make(&d->texture, weights_at(d, first + at), simd_set(d->weights.error));
        uint32_t sure = lanes & simd_bits(simd_less(places.error, room_in_texel(places)));
        unsure |= (lanes ^ sure) << at;
        float columns[SIMD_WIDTH];
        float rows[SIMD_WIDTH];
        simd_store(columns, places.column);
        simd_store(rows, places.row);
        for (; sure; sure &= sure - 1) {
            uint32_t lane = SIMD_WIDTH > 1 ? lowest_bit(sure) : 0;
            uint32_t place =
                texel_index(&d->tint->layout, d->texture.first[0] + (int32_t)columns[lane],
                            d->texture.first[1] + (int32_t)rows[lane]);
            dim_sample(w, at + lane, texel_depth(d->tint, d->tint->texels[place]));
        }
    }
    return unsure;
}

/* The alpha test of a translucent cut-out. Leaves in `hits` the samples that certainly cross
 * opaque texels, and returns those that floats cannot judge. */
AFSM_INLINE uint32_t drop_holes(const dimming *d, uint32_t first, uint32_t *hits)
{
    uint32_t opaque = 0;
    uint32_t unsure = 0;
    for (uint32_t at = 0; at < WORD_SAMPLES; at += SIMD_WIDTH) {
        uint32_t lanes = *hits >> at & low_bits(SIMD_WIDTH);
        if (!lanes)
            continue;
        texel_verdict verdict =
            judge_texels(&d->texture, weights_at(d, first + at), simd_set(d->weights.error), lanes);
        opaque |= verdict.opaque << at;
        unsure |= verdict.unsure << at;
    }
    *hits = opaque;
    return unsure;
}

/* The open samples of one word, among the `size` samples from `first` on. `size` is a power of
 * two, and `first` a multiple of it. */
AFSM_INLINE uint32_t open_in_range(const summed_point *p, uint32_t word, uint32_t first,
                                   uint32_t size)
{
    return p->mask[word * p->pitch] & low_bits(size) << first % WORD_SAMPLES;
}

/* The index after the last word that holds any of those samples. */
AFSM_INLINE uint32_t end_word(const light_pass *pass, uint32_t first, uint32_t size)
{
    return min_u32(divide_up(first + size, WORD_SAMPLES), pass_words(pass));
}

/* Dims a range of one point's samples by the caster that load_caster has read. */
AFSM_RARE void dim_by_caster(dimming *d, summed_point *p, uint32_t first, uint32_t size)
{
    const light_pass *pass = d->point.pass;
    const world_caster *o = &d->lone.caster;
    d->point.position = p->position;
    int side = lone_side(&d->point, o);
    if (!side || lone_planes_make(&d->point, o, side, d->lone.planes) < 0)
        return;
    /* A length is at most sqrt(3) < 1.75 times the max norm. */
    bool is_in_range =
        d->point.rule.max_distance == 0 ||
        1.75 * farthest_from(p->position, caster_bounds(&o->shape)) < d->point.rule.max_distance;
    bool has_weights = false;
    for (uint32_t word = first / WORD_SAMPLES; word < end_word(pass, first, size); word++) {
        uint32_t open = open_in_range(p, word, first, size);
        uint32_t start = word * WORD_SAMPLES;
        uint32_t hits = 0;
        uint32_t doubts = open ? open & ~lone_classify_word(pass, d->lone.planes, start, &hits) : 0;
        if (!doubts)
            continue;
        hits &= is_in_range ? open : 0;
        doubts &= ~hits;
        dimmed_word *w = word_to_dim(p, word);
        if (hits && d->texture.image && !has_weights)
            weight_planes_make(&o->shape, p->position, &pass->pose, &d->weights);
        has_weights |= hits != 0;
        if (d->tint->texels) {
            doubts |= dim_by_texels(d, w, start, hits);
        } else {
            doubts |= d->texture.image ? drop_holes(d, start, &hits) : 0;
            dim_evenly(w, hits, texel_depth(d->tint, WHITE_TEXEL));
        }
        for (; doubts; doubts &= doubts - 1)
            dim_sample(w, lowest_bit(doubts),
                       hit_depth(&d->point.rule, o, d->tint, &d->texture.uvs, p->position, side,
                                 pass->sample[start + lowest_bit(doubts)]));
    }
}

AFSM_RARE void load_caster(dimming *d, caster_id id)
{
    d->lone.caster = world_caster_at(&d->scene, id);
    d->tint = d->scene.instances[id.instance].tint;
    d->texture.image = NULL;
    if (d->tint->texels || d->lone.caster.texture)
        d->texture = instance_bvh(&d->scene, id.instance)->textures[id.number];
    if (d->tint->texels)
        d->texture.image = &d->tint->layout;
}

/* Starts a sweep from some points to a range of their samples. Returns false if the range is a
 * part of the light and has no open sample. */
AFSM_RARE bool start_sweep(dimming *d, const summed_point *points, uint32_t count, uint32_t first,
                           uint32_t size)
{
    const light_pass *pass = d->point.pass;
    double range = pass->pose.w > 0 ? 0 : d->point.rule.max_distance;
    aabb64 from = aabb64_empty();
    for (uint32_t i = 0; i < count; i++)
        from = aabb64_grow(from, points[i].position);
    bool is_whole = size >= pass->pattern.count;
    aabb64 to = is_whole ? pass->pose.box : aabb64_empty();
    for (uint32_t word = first / WORD_SAMPLES; word < end_word(pass, first, size) && !is_whole;
         word++)
        for (uint32_t open = open_in_range(points, word, first, size); open; open &= open - 1)
            to = aabb64_grow(to, pass->sample[word * WORD_SAMPLES + lowest_bit(open)]);
    if (aabb64_is_empty(to))
        return false;
    if (range == 0 || !is_whole) {
        sweep_start(&d->lone.walk, &d->scene, from, to, pass->pose.w, SWEEP_ALL);
        return true;
    }
    /* Short rays in any direction stay in a box around the points. */
    to = aabb64_widen(from,
                      1.001 * range + 4 * DOUBLE_ROUNDOFF * dvec3_max_norm(aabb64_magnitude(from)));
    sweep_start(&d->lone.walk, &d->scene, from, to, 1, SWEEP_ALL);
    return true;
}

/* Dims a range of one point's samples, or all samples of several points. Returns false, with
 * nothing done, if the sweep meets too many casters. That never happens for a single ray. */
AFSM_RARE bool dim_range(dimming *d, summed_point *points, uint32_t count, uint32_t first,
                         uint32_t size)
{
    AFSM_ASSERT(size > 0 && (size & (size - 1)) == 0 && (first & (size - 1)) == 0);
    AFSM_ASSERT(count == 1 || size >= d->point.pass->pattern.count);
    uint32_t most = min_u32(MOST_LISTED_CASTERS, 16 + 2 * size * count);
    for (bool has_more = start_sweep(d, points, count, first, size); has_more;) {
        uint32_t listed = 0;
        while (listed < most && sweep_next(&d->lone.walk, &d->listed[listed]))
            listed++;
        has_more = listed == most;
        if (has_more && size * count > 1)
            return false;
        for (uint32_t k = 0; k < listed; k++) {
            load_caster(d, d->listed[k]);
            for (uint32_t i = 0; i < count; i++)
                dim_by_caster(d, &points[i], first, size);
        }
    }
    return true;
}

/* Dims some neighbouring points, which start with no dimmed words. On return, the words named in
 * each point's `dimmed` hold transmittances. */
AFSM_INLINE void dim_points(dimming *d, summed_point *points, uint32_t count)
{
    AFSM_ASSERT(count > 0 && points->words && points->dimmed == 0);
    uint32_t samples = d->point.pass->pattern.count;
    uint32_t whole = 1;
    while (whole < samples)
        whole *= 2;
    bool is_done = count > 1 && dim_range(d, points, count, 0, whole);
    /* Neighbours need ranges of about the same size, so the size carries over. */
    uint32_t size = whole;
    for (summed_point *p = points; p < points + count; p++) {
        size = min_u32(2 * size, whole);
        for (uint32_t first = 0; first < samples && !is_done;) {
            if (dim_range(d, p, 1, first, size))
                first += size;
            else
                size /= 2;
        }
        for (uint32_t words = p->dimmed; words; words &= words - 1) {
            dimmed_word *w = &p->words[lowest_bit(words)];
            uint32_t any_depth = 0;
            for (int c = 0; c < 3; c++) {
                AFSM_ROLLED
                for (uint32_t bit = 0; bit < min_u32(samples, WORD_SAMPLES); bit++) {
                    any_depth |= w->depth[c][bit];
                    w->passed[c][bit] = depth_as_transmittance(w->depth[c][bit]);
                }
            }
            /* Which casters a point is tested against depends on its neighbours. Dimmed words
             * are summed with different roundings, so a word must stay marked only if one of its
             * rays really is dimmed. Otherwise the sums would depend on the neighbours. */
            p->dimmed &= ~((uint32_t)(any_depth == 0) << lowest_bit(words));
        }
    }
}

#endif
