/* afsm patches */
#include "cli/commands.h"
#include "formats/npy.h"
#include "scene/casters.h"
#include "support/output.h"

#include <stdlib.h>

enum {
    MASKS_FILE,
    FROM_MAP_FILE,
    TO_MAP_FILE,
    STATS_FILE,
    FILE_COUNT
};

static void print_totals(const options *o, const afsm_patch_totals *totals, size_t rays)
{
    if (o->wants_json)
        write_json(stdout, json_pack("{sfsfsfsIsI}", "visible_fraction", totals->visible_fraction,
                                     "view_factor", totals->view_factor, "reverse_view_factor",
                                     totals->reverse_view_factor, "unblocked_rays",
                                     (json_int_t)totals->unblocked_rays, "rays", (json_int_t)rays));
    else
        printf("unblocked rays       %llu of %zu\nvisible fraction     %.6g\n"
               "view factor          %.6g\nreverse view factor  %.6g\n",
               (unsigned long long)totals->unblocked_rays, rays, totals->visible_fraction,
               totals->view_factor, totals->reverse_view_factor);
    if (totals->unblocked_rays > 0 && totals->view_factor == 0)
        tell("warning: the view factor is 0 because a patch faces away; swap its half-axes to turn "
             "it");
}

static bool answer(const options *o, afsm_context *context, afsm_scene *scene, const output *files,
                   afsm_patch_totals *totals, problem *why)
{
    size_t grid = o->patches[0].grid;
    size_t mask_bytes = (grid * grid + 7) / 8;
    afsm_patches_desc desc = afsm_patches_desc_default();
    desc.from = o->patches[0];
    desc.to = o->patches[1];
    desc.masks.data = o->masks ? allocate_touched(grid * grid, mask_bytes) : NULL;
    desc.from_map.data = allocate(grid * grid, sizeof(float));
    desc.to_map.data = allocate(grid * grid, sizeof(float));
    desc.totals.data = totals;
    bool is_done = succeeded(afsm_query_patches(scene, &desc), context, why);
    if (is_done && o->masks)
        npy_write(files[MASKS_FILE].file, "|u1", grid * grid, mask_bytes, desc.masks.data);
    if (is_done && o->maps[0])
        npy_write(files[FROM_MAP_FILE].file, "<f4", grid, grid, desc.from_map.data);
    if (is_done && o->maps[1])
        npy_write(files[TO_MAP_FILE].file, "<f4", grid, grid, desc.to_map.data);
    free(desc.masks.data);
    free(desc.from_map.data);
    free(desc.to_map.data);
    return is_done && write_stats(files[STATS_FILE].file, context, NULL, why);
}

static bool run_patches(options *o, problem *why)
{
    if (o->file_count == 0)
        return FAIL_USAGE(why, "patches needs a mesh or scene file");
    if (!o->patches[0].grid || !o->patches[1].grid)
        return FAIL_USAGE(why, "patches needs --from RECT and --to RECT");
    output files[FILE_COUNT] = {0};
    const char *names[FILE_COUNT] = {o->masks, o->maps[0], o->maps[1], o->stats};
    world w = {0};
    afsm_context *context = NULL;
    caster_set casters = {0};
    afsm_patch_totals totals = {0};
    bool is_done = outputs_open(files, names, FILE_COUNT, why) && options_load(o, false, &w, why) &&
                   options_apply(o, &w, 1, why) && open_context(o, &context, why) &&
                   caster_set_make(context, &w, (dvec3){0}, &casters, why) &&
                   answer(o, context, casters.scene, files, &totals, why);
    caster_set_free(&casters);
    afsm_context_destroy(context);
    world_free(&w);
    size_t samples = (size_t)o->patches[0].grid * o->patches[0].grid;
    is_done = outputs_finish(files, FILE_COUNT, is_done, why);
    if (is_done)
        print_totals(o, &totals, samples * samples);
    return is_done;
}

const command patches_command = {
    "patches", FOR_PATCHES, "find how much two rectangles see of each other",
    "Usage: afsm patches FILE... --from RECT --to RECT [--grid N] [--masks M.npy] [--json]\n\n"
    "Tests every ray between the N x N samples of two rectangles against the triangles of "
    "FILE...,\n"
    "and prints the visible fraction and the view factor. A RECT is x,y,z,ux,uy,uz,vx,vy,vz: its\n"
    "centre and two half-axes, with or without 'rect:' in front. It faces u x v, and may lie on a\n"
    "wall. Sample column + N * row is the centre of that cell; columns run along u.\n\n"
    "Example: afsm patches room.obj --from 0,0,0,0,0,1,1,0,0 --to 0,3,0,1,0,0,0,0,1\n",
    run_patches};
