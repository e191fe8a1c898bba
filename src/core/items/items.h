/* Item buffers, as the back ends see them. */
#ifndef AFSM_CORE_ITEMS_ITEMS_H
#define AFSM_CORE_ITEMS_ITEMS_H

#include "core/context/context.h"
#include "geometry/items/item_counts.h"

#ifdef __cplusplus
extern "C" {
#endif

struct afsm_items {
    list_link link;
    afsm_context *context;
    item_counts counts;
    item_view view; /* has no faces when the IDs are the caller's */
    bool is_built, has_tables;
    buffer placements; /* on the host */
    /* `memory` holds the image and the histograms, `tables` the summed-area tables, and `regions`
     * the inputs and results of afsm_items_count_regions. */
    buffer memory, tables, regions; /* on the device */
};

/* Does the work of afsm_items_build for a checked descriptor. With `has_own_ids`, which culling
 * uses, an instance's ID is its index in items->placements instead of the ID that the caller
 * set. */
afsm_status afsm_fill_items(afsm_items *items, const afsm_items_desc *desc, bool has_own_ids);

/* Sets the view's eye, size and faces from the descriptor's projection and camera. */
void afsm_aim_item_view(item_view *view, const afsm_items_desc *desc);

#ifdef __cplusplus
}
#endif

#endif
