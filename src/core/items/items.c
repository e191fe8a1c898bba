/* The public functions of item buffers (Engelhardt and Dachsbacher 2009): argument checks and the
 * layout of memory. An item buffer is an image that holds the ID of the instance at each pixel. */
#include "core/items/items.h"
#include "base/rows.h"
#include "core/context/backend.h"
#include "core/context/checks.h"
#include "core/scene/scene.h"

afsm_status afsm_items_create(afsm_context *context, afsm_items **items)
{
    if (items)
        *items = NULL;
    if (!context)
        return AFSM_ERROR_ARGUMENT;
    if (!items)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the place for the item buffer is NULL");
    afsm_items *made = afsm_new(context, sizeof *made);
    if (!made)
        return AFSM_ERROR_MEMORY;
    made->context = context;
    list_append(&context->item_buffers, &made->link);
    *items = made;
    return AFSM_OK;
}

void afsm_items_destroy(afsm_items *items)
{
    if (!items)
        return;
    afsm_context *context = items->context;
    list_remove(&items->link);
    afsm_release(context, &items->placements);
    context->backend->release(context, &items->memory);
    context->backend->release(context, &items->tables);
    context->backend->release(context, &items->regions);
    afsm_delete(context, items, sizeof *items);
}

static afsm_status check_source(afsm_context *context, afsm_items_desc *desc)
{
    if (!desc->scene == !desc->ids.data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "give either a scene or a picture of IDs");
    if (!desc->scene)
        return afsm_check_input(context, &desc->ids, desc->width * sizeof(uint32_t), "IDs");
    if (desc->scene->context != context)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the scene belongs to another context");
    if ((unsigned)desc->projection > AFSM_PROJECTION_CUBE)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "unknown projection %d",
                         (int)desc->projection);
    if (desc->projection != AFSM_PROJECTION_CUBE)
        return afsm_check_camera(context, &desc->camera);
    if (desc->width % 3 || desc->height % 2)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "a picture of %ux%u does not divide into a cube's 3x2 faces", desc->width,
                         desc->height);
    return is_usable_vector(dvec3_load(desc->camera.eye))
               ? AFSM_OK
               : afsm_fail(context, AFSM_ERROR_ARGUMENT, "the camera's eye is not finite");
}

static afsm_status check_weights(afsm_context *context, afsm_items_desc *desc)
{
    const afsm_input *weights = &desc->weights;
    TRY(afsm_check_input(context, &desc->weights, desc->width * sizeof(float), "weights"));
    for (uint32_t y = 0; weights->data && weights->memory == AFSM_MEMORY_HOST && y < desc->height;
         y++) {
        const float *row = (const float *)((const char *)weights->data + y * weights->stride);
        for (uint32_t x = 0; x < desc->width; x++)
            if (!is_usable_weight(row[x]))
                return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                                 "the weight at column %u, row %u is %g: it must be from 0 to 1", x,
                                 y, row[x]);
    }
    return AFSM_OK;
}

static afsm_status check_desc(afsm_context *context, afsm_items_desc *desc)
{
    desc->tiles += desc->tiles == 0;
    if (desc->width == 0 || desc->height == 0)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "a picture of %ux%u is empty", desc->width,
                         desc->height);
    if (desc->width > AFSM_MAX_PICTURE_SIDE || desc->height > AFSM_MAX_PICTURE_SIDE)
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "a picture of %ux%u is past the limit of %u a side", desc->width,
                         desc->height, AFSM_MAX_PICTURE_SIDE);
    if (desc->tiles > min_u32(AFSM_MAX_TILES, min_u32(desc->width, desc->height)))
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "%u tiles a side are past the limit of %u, or the picture's %ux%u pixels",
                         desc->tiles, AFSM_MAX_TILES, desc->width, desc->height);
    TRY(check_source(context, desc));
    return check_weights(context, desc);
}

/* Makes a placement of every instance, even one that is culled or not yet committed. Sets *id_count
 * to one more than the largest ID. */
static afsm_status place_all(afsm_items *items, const afsm_scene *scene, bool has_own_ids,
                             item_view *view, size_t *id_count)
{
    TRY(afsm_reserve_placements(scene, true, &items->placements));
    *id_count = 0;
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)mesh_link;
        LIST_FOR_EACH (link, &mesh->instances) {
            AFSM_ASSERT(view->placement_count < items->placements.capacity / sizeof(placement));
            placement *placed = (placement *)items->placements.data + view->placement_count;
            *placed = afsm_placement_of((const afsm_instance *)link, view->triangle_count);
            placed->id = has_own_ids ? view->placement_count : placed->id;
            *id_count = placed->id < *id_count ? *id_count : (size_t)placed->id + 1;
            view->has_cutouts |= placed->cutout.texels != NULL;
            view->placement_count++;
            /* An instance that casts nothing hides nothing from a light. */
            bool is_hidden = has_own_ids && ((const afsm_instance *)link)->mask == 0;
            view->triangle_count += is_hidden ? 0 : mesh->triangle_count;
        }
    }
    return AFSM_OK;
}

/* Divides one device allocation among the arrays of `counts` and `view`. The arrays of 8-byte
 * elements come first, which keeps them aligned. */
static afsm_status lay_out(afsm_items *items, const afsm_items_desc *desc, item_counts *counts,
                           item_view *view)
{
    size_t pixels = (size_t)desc->width * desc->height;
    size_t bins = 0;
    for (uint32_t side = desc->tiles;; side = divide_up(side, 2)) {
        AFSM_ASSERT(counts->level_count < sizeof counts->tiles / sizeof *counts->tiles);
        counts->tiles[counts->level_count++] = side;
        bins += (size_t)counts->id_count * side * side;
        if (side == 1)
            break;
    }
    size_t drawn = desc->scene ? pixels : 0;
    TRY(items->context->backend->reserve(items->context, &items->memory, 1,
                                         (bins + drawn) * sizeof(double) +
                                             view->placement_count * sizeof(placement) +
                                             pixels * (desc->weights.data ? 8 : 4)));
    double *next = items->memory.data;
    for (uint32_t level = 0; level < counts->level_count; level++) {
        counts->levels[level] = next;
        next += (size_t)counts->id_count * counts->tiles[level] * counts->tiles[level];
    }
    view->nearest = (unsigned long long *)next;
    placement *placements = (placement *)(next + drawn);
    view->placements = placements;
    counts->ids = (uint32_t *)(placements + view->placement_count);
    counts->weights = desc->weights.data ? (float *)(counts->ids + pixels) : NULL;
    return AFSM_OK;
}

afsm_status afsm_fill_items(afsm_items *items, const afsm_items_desc *desc, bool has_own_ids)
{
    afsm_context *context = items->context;
    item_view view = {0};
    size_t id_count = desc->id_count;
    if (desc->scene) {
        afsm_aim_item_view(&view, desc);
        TRY(place_all(items, desc->scene, has_own_ids, &view, &id_count));
    }
    if (id_count > AFSM_MAX_BINS / desc->tiles / desc->tiles)
        return afsm_fail(context, AFSM_ERROR_LIMIT,
                         "%zu IDs in %ux%u tiles are past the limit of %u bins", id_count,
                         desc->tiles, desc->tiles, AFSM_MAX_BINS);
    item_counts counts = {desc->width, desc->height, .id_count = (uint32_t)id_count};
    TRY(lay_out(items, desc, &counts, &view));
    items->is_built = items->has_tables = false;
    items->counts = counts;
    items->view = view;
    TRY(afsm_copy_in(context, counts.ids, &desc->ids, desc->width * sizeof(uint32_t),
                     desc->height));
    TRY(afsm_copy_in(context, counts.weights, &desc->weights, desc->width * sizeof(float),
                     desc->height));
    TRY(context->backend->build_items(items));
    items->is_built = true;
    return AFSM_OK;
}

afsm_status afsm_items_build(afsm_items *items, const afsm_items_desc *desc)
{
    if (!items)
        return AFSM_ERROR_ARGUMENT;
    afsm_items_desc ours;
    TRY(afsm_take_descriptor(items->context, &ours, sizeof ours, desc, "afsm_items_desc"));
    TRY(check_desc(items->context, &ours));
    return afsm_fill_items(items, &ours, false);
}

static afsm_status check_built(const afsm_items *items)
{
    if (!items)
        return AFSM_ERROR_ARGUMENT;
    return items->is_built ? AFSM_OK
                           : afsm_fail(items->context, AFSM_ERROR_ARGUMENT,
                                       "the item buffer has not been built");
}

afsm_status afsm_items_describe(afsm_items *items, uint32_t level, afsm_items_layout *layout)
{
    TRY(check_built(items));
    const item_counts *c = &items->counts;
    level = min_u32(level, c->level_count - 1);
    afsm_items_layout ours = {sizeof ours,     afsm_working_memory(items->context),
                              c->width,        c->height,
                              c->id_count,     c->ids,
                              c->level_count,  c->tiles[level],
                              c->levels[level]};
    return afsm_write_descriptor(layout, &ours, sizeof ours, "afsm_items_layout",
                                 &items->context->message);
}

static afsm_status take_output(afsm_context *context, const afsm_output *given, afsm_output *ours,
                               size_t row_bytes, size_t alignment)
{
    if (!given || !given->data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the place for the results is NULL");
    *ours = *given;
    return afsm_check_output(context, ours, row_bytes, alignment, "results");
}

afsm_status afsm_items_read_counts(afsm_items *items, uint32_t level, const afsm_output *counts)
{
    TRY(check_built(items));
    const item_counts *c = &items->counts;
    level = min_u32(level, c->level_count - 1);
    size_t row_bytes = sizeof(double) * c->tiles[level] * c->tiles[level];
    afsm_output to;
    TRY(take_output(items->context, counts, &to, row_bytes, sizeof(double)));
    return afsm_copy_out(items->context, &to, c->levels[level], 0, row_bytes, c->id_count);
}

afsm_status afsm_items_read_ids(afsm_items *items, const afsm_output *ids)
{
    TRY(check_built(items));
    size_t row_bytes = items->counts.width * sizeof(uint32_t);
    afsm_output to;
    TRY(take_output(items->context, ids, &to, row_bytes, sizeof(uint32_t)));
    return afsm_copy_out(items->context, &to, items->counts.ids, 0, row_bytes,
                         items->counts.height);
}

static afsm_status check_regions(const afsm_items *items, afsm_input *regions, size_t count)
{
    const item_counts *c = &items->counts;
    if (count > INT32_MAX)
        return afsm_fail(items->context, AFSM_ERROR_LIMIT, "%zu regions are past the limit of %d",
                         count, INT32_MAX);
    TRY(afsm_check_input(items->context, regions, sizeof(afsm_region), "regions"));
    for (size_t i = 0; i < count && regions->memory == AFSM_MEMORY_HOST; i++) {
        const afsm_region *r =
            (const afsm_region *)((const char *)regions->data + i * regions->stride);
        if (r->id >= c->id_count)
            return afsm_fail(items->context, AFSM_ERROR_ARGUMENT,
                             "region %zu asks for ID %u, but there are %u", i, r->id, c->id_count);
        if (!is_usable_region(c, r))
            return afsm_fail(items->context, AFSM_ERROR_ARGUMENT,
                             "region %zu, from %u,%u to %u,%u, is reversed or outside the picture "
                             "of %ux%u",
                             i, r->left, r->top, r->right, r->bottom, c->width, c->height);
    }
    return AFSM_OK;
}

/* Allocates and builds the summed-area tables, on the first query of regions after a build. */
static afsm_status make_tables(afsm_items *items)
{
    item_counts *c = &items->counts;
    size_t cells = (size_t)TABLE_CELLS_PER_PIXEL * c->width * c->height;
    TRY(items->context->backend->reserve(
        items->context, &items->tables, 1,
        cells * sizeof(double) + c->id_count * (sizeof(item_table) + sizeof(uint32_t))));
    c->sums = items->tables.data;
    c->tables = (item_table *)(c->sums + cells);
    c->table_starts = (uint32_t *)(c->tables + c->id_count);
    TRY(items->context->backend->make_item_tables(items));
    items->has_tables = true;
    return AFSM_OK;
}

afsm_status afsm_items_count_regions(afsm_items *items, const afsm_input *regions,
                                     size_t region_count, const afsm_output *counts)
{
    TRY(check_built(items));
    afsm_context *context = items->context;
    if (region_count == 0)
        return AFSM_OK;
    if (!regions || !regions->data)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the regions are NULL");
    afsm_input from = *regions;
    afsm_output to;
    TRY(take_output(context, counts, &to, sizeof(double), sizeof(double)));
    TRY(check_regions(items, &from, region_count));
    TRY(context->backend->reserve(context, &items->regions, region_count,
                                  sizeof(double) + sizeof(afsm_region)));
    if (!items->has_tables)
        TRY(make_tables(items));
    double *results = items->regions.data;
    afsm_region *staged = (afsm_region *)(results + region_count);
    TRY(afsm_copy_in(context, staged, &from, sizeof *staged, region_count));
    TRY(context->backend->count_regions(items, staged, (uint32_t)region_count, results));
    return afsm_copy_out(context, &to, results, 0, sizeof *results, region_count);
}
