/* Lanes that part at a branch meet again at its immediate post-dominator: the first instruction
 * that every way to the function's end goes through (the algorithm of Cooper, Harvey and Kennedy,
 * on the reversed graph). */
#include "program.h"

#include <stdlib.h>

#define NONE UINT32_MAX

/* The end is node `length`. Returns how many there are. */
static int successors(const function *f, uint32_t at, uint32_t *next)
{
    const instruction *in = &f->code[at];
    int count = 0;
    if (in->flow == FLOW_BRANCH)
        next[count++] = in->target;
    if (in->flow == FLOW_RETURN || in->flow == FLOW_EXIT)
        next[count++] = (uint32_t)f->length;
    if (count == 0 || in->is_guarded)
        next[count++] = at + 1;
    return count;
}

/* Numbers the nodes in postorder from the end, backwards along the edges. */
static uint32_t order_nodes(const function *f, uint32_t *numbers, uint32_t *order)
{
    uint32_t end = (uint32_t)f->length;
    uint32_t *heads = allocate(end + 1, sizeof *heads); /* chains of edges into a node, + 1 */
    uint32_t *links = allocate(2 * (size_t)end, sizeof *links);
    for (uint32_t at = 0; at < end; at++) {
        uint32_t next[2];
        for (int i = successors(f, at, next); i-- > 0;) {
            links[2 * at + (uint32_t)i] = heads[next[i]];
            heads[next[i]] = 2 * at + (uint32_t)i + 1;
        }
    }
    uint32_t *stack = allocate(end + 1, sizeof *stack);
    bool *is_seen = allocate(end + 1, sizeof *is_seen);
    uint32_t count = 0;
    stack[0] = end;
    for (uint32_t height = 1; height;) {
        uint32_t at = stack[height - 1];
        if (!heads[at]) {
            numbers[at] = count;
            order[count++] = stack[--height];
            continue;
        }
        uint32_t from = (heads[at] - 1) / 2;
        heads[at] = links[heads[at] - 1];
        if (!is_seen[from])
            stack[height++] = from;
        is_seen[from] = true;
    }
    free(is_seen);
    free(stack);
    free(links);
    free(heads);
    return count;
}

void find_rejoins(function *f)
{
    uint32_t end = (uint32_t)f->length;
    uint32_t *numbers = allocate(end + 1, sizeof *numbers);
    uint32_t *order = allocate(end + 1, sizeof *order);
    uint32_t *rejoins = allocate(end + 1, sizeof *rejoins);
    uint32_t count = order_nodes(f, numbers, order);
    for (uint32_t at = 0; at <= end; at++)
        rejoins[at] = at == end ? end : NONE;
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        for (uint32_t i = count - 1; i-- > 0;) {
            uint32_t next[2];
            uint32_t common = NONE;
            for (int k = successors(f, order[i], next); k-- > 0;) {
                if (rejoins[next[k]] == NONE)
                    continue;
                uint32_t other = next[k];
                for (common = common == NONE ? other : common; common != other;) {
                    uint32_t *earlier = numbers[common] < numbers[other] ? &common : &other;
                    *earlier = rejoins[*earlier];
                }
            }
            has_changed |= rejoins[order[i]] != common;
            rejoins[order[i]] = common;
        }
    }
    for (uint32_t at = 0; at < end; at++)
        f->code[at].rejoin = rejoins[at] == NONE ? end : rejoins[at];
    free(rejoins);
    free(order);
    free(numbers);
}
