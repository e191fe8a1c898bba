#include "cpu/silhouettes/state.h"

size_t silhouettes_bytes(void)
{
    return sizeof(outline);
}

void silhouettes_start(outline *o, worker *w, void *marks)
{
    o->w = w;
    o->batch = w->frame;
    o->marks = marks;
}

outline_work silhouettes_count(outline *o, leaf *l, const depth_cut *cut, uint32_t most_edges)
{
    AFSM_ASSERT(l->live && o->batch->pass->pattern.count > 1);
    uint32_t live = l->live;
    o->cost = 0;
    l->uncounted = live;
    if (find_sheets(o, l, cut) && find_silhouettes(o, most_edges))
        l->uncounted &= ~count_wedges(o, l);
    forget_sheets(o);
    l->uncounted &= l->live;
    o->w->tally->outlined_points += count_bits(live & ~l->uncounted);
    return (outline_work){o->cost, o->block_count};
}
