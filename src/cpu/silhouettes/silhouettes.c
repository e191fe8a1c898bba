/* Runs the steps of silhouettes.h for one packet. */
#include "cpu/silhouettes/state.h"

size_t silhouettes_bytes(void)
{
    return sizeof(silhouettes);
}

void silhouettes_start(silhouettes *o, worker *w, void *marks)
{
    o->w = w;
    o->batch = w->batch;
    o->marks = marks;
}

silhouette_work silhouettes_count(silhouettes *o, packet *pk, const depth_cut *cut,
                                  uint32_t most_edges)
{
    AFSM_ASSERT(pk->live);
    AFSM_ASSERT(o->marks[0].states == 0 && o->marks[0].slot == 0);
    uint32_t live = pk->live;
    o->cost = 0;
    pk->uncounted = live;
    if (find_sheets(o, pk, cut) && find_silhouettes(o, most_edges))
        pk->uncounted &= ~count_wedges(o, pk);
    forget_sheets(o);
    pk->uncounted &= pk->live;
    o->w->tally->outlined_points += count_bits(live & ~pk->uncounted);
    return (silhouette_work){o->cost, o->leaf_count};
}
