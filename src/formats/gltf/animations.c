/* Animations of the nodes' transforms and morph weights. One that is damaged is kept with its
 * reason, since only a job that plays it has to fail. */
#include "formats/gltf/document.h"

#include <stdlib.h>

static bool find_word(const char *word, const char *const *words, size_t count, size_t *place)
{
    for (*place = 0; *place < count; ++*place)
        if (strcmp(word, words[*place]) == 0)
            return true;
    return false;
}

static bool check_keys(gltf_document *d, const animation_channel *c, size_t value_count)
{
    if (c->key_count == 0 || value_count != channel_value_count(c))
        return FAIL(d->why, "has a sampler with %zu numbers for %zu keys", value_count,
                    c->key_count);
    for (size_t i = 0; i < c->key_count; i++)
        if (!isfinite(c->times[i]) || (i > 0 && c->times[i] < c->times[i - 1]))
            return FAIL(d->why, "has keys whose times are not finite, or run backwards");
    for (size_t i = 0; i < value_count; i++)
        if (!(fabs(c->values[i]) <= AFSM_MAX_COORDINATE))
            return FAIL(d->why, "has a key with the value %g", c->values[i]);
    return true;
}

static bool read_channel(gltf_document *d, const json_t *samplers, const json_t *entry,
                         animation *a)
{
    static const char *const paths[] = {"translation", "rotation", "scale", "weights"};
    static const char *const interpolations[] = {"LINEAR", "STEP", "CUBICSPLINE"};
    const rig *r = &d->result->moving;
    const json_t *target = json_object_get(entry, "target");
    size_t node = gltf_index(target, "node");
    size_t path = 0;
    if (!find_word(gltf_text(target, "path"), paths, COUNT_OF(paths), &path)) {
        a->has_other_channels = true;
        return true;
    }
    /* glTF has a channel without a node ignored. */
    if (node == NO_INDEX)
        return true;
    const json_t *sampler = json_array_get(samplers, gltf_index(entry, "sampler"));
    const char *name = gltf_text(sampler, "interpolation");
    size_t interpolation = KEYS_LINEAR;
    if (!sampler || node >= r->node_count)
        return FAIL(d->why, "has a channel whose sampler or node is not there");
    if (*name && !find_word(name, interpolations, COUNT_OF(interpolations), &interpolation))
        return FAIL(d->why, "has the unknown interpolation \"%.40s\"", name);
    if (path != PATH_WEIGHTS && r->nodes[node].has_matrix)
        return FAIL(d->why, "animates node %zu, which has a matrix; glTF forbids that", node);
    size_t width = path == PATH_WEIGHTS ? r->nodes[node].weight_count : 3 + (path == PATH_ROTATION);
    if (width == 0)
        return true;
    size_t row = path == PATH_WEIGHTS ? 1 : width;
    gltf_array times = {0};
    gltf_array values = {0};
    bool is_read = gltf_read_accessor(d, gltf_index(sampler, "input"), 1, 1, &times) &&
                   gltf_read_accessor(d, gltf_index(sampler, "output"), row, row, &values);
    animation_channel *c = APPEND(a->channels, a->channel_count);
    *c = (animation_channel){
        node,          (channel_path)path, (key_interpolation)interpolation, times.count, width,
        times.numbers, values.numbers};
    if (!is_read || !check_keys(d, c, values.count * values.width))
        return false;
    a->duration = max_d(a->duration, c->times[c->key_count - 1]);
    return true;
}

void gltf_read_animations(gltf_document *d)
{
    rig *r = &d->result->moving;
    for (size_t i = 0; i < gltf_count(d, "animations"); i++) {
        const json_t *entry = json_array_get(json_object_get(d->root, "animations"), i);
        const json_t *channels = json_object_get(entry, "channels");
        animation *a = APPEND(r->animations, r->animation_count);
        bool is_read = true;
        for (size_t k = 0; k < json_array_size(channels) && is_read; k++)
            is_read =
                read_channel(d, json_object_get(entry, "samplers"), json_array_get(channels, k), a);
        if (!is_read) {
            animation_free(a);
            a->failure = format_text("%s", d->why->text);
        }
        const char *name = gltf_text(entry, "name");
        a->name = *name ? format_text("%s", name) : format_text("animations[%zu]", i);
    }
}
