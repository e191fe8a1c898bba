#include "scene/demos.h"
#include "scene/scene_file.h"
#include "support/embedded.h"

static const demo demos[] = {
    {"pavilion", "demo.json", "a lamp among columns"},
    {"penumbra", "penumbra.json", "a light with volume, and wide penumbrae"},
    {"colours", "colours.json", "a textured light, and coloured shadows"},
    {"shafts", "shafts.json", "light shafts in fog"},
    {"tree", "tree.json", "leaves that are cut out of squares"},
    {"glass", "glass.json", "sun through stained glass"},
    {"walk", "walk.json", "a skinned figure that walks; Space plays"},
    {"exact", "exact.json", "the exact method, with no samples at all"}};

const demo *demo_at(size_t index)
{
    return index < COUNT_OF(demos) ? &demos[index] : NULL;
}

bool demo_load(const char *name, import_options wanted, world *w, problem *why)
{
    *w = world_make();
    const demo *found = demos;
    while (name && strcmp(found->name, name) != 0)
        if (++found == demos + COUNT_OF(demos))
            return FAIL_USAGE(why, "there is no demo named '%s'", name);
    if (scene_file_parse(embedded_file(found->file), found->file, wanted, w, why))
        return true;
    world_free(w);
    return false;
}
