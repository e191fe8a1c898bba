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
    buffer placements;              /* on the host */
    buffer memory, tables, regions; /* on the device */
};

/* afsm_items_build for a checked descriptor. With `has_own_ids`, an instance's ID is its place in
 * the item buffer's placements. */
afsm_status afsm_fill_items(afsm_items *items, const afsm_items_desc *desc, bool has_own_ids);

/* Sets all of the view that follows from a descriptor's projection and camera. */
void afsm_aim_item_view(item_view *view, const afsm_items_desc *desc);

#ifdef __cplusplus
}
#endif

#endif
