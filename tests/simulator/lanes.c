/* Instructions that a warp's lanes do together. */
#include "machine.h"

/* The last operand names the lanes that take part. All of them that still run must be here. */
static void check_members(const warp *w, const instruction *in, uint32_t lanes)
{
    const uint64_t *members = OPERAND(in->operand_count - 1);
    uint64_t absent = w->present & ~w->exited & ~lanes;
    uint64_t wrong = 0;
    for (uint64_t lane = 0; lane < LANES; lane++)
        wrong |= ((~members[lane] >> lane & 1) | ((members[lane] & absent) != 0)) << lane;
    EACH_LANE (lane, lanes & (uint32_t)wrong)
        kernel_fault(w, in, "divergent warp: lanes %08x arrive, but the mask is %08x", lanes,
                     (uint32_t)members[lane]);
}

static void synchronize(warp *w, const instruction *in, uint32_t lanes)
{
    check_members(w, in, lanes);
    w->syncs += lanes == (w->present & ~w->exited);
}

enum {
    SHUFFLE_UP,
    SHUFFLE_DOWN,
    SHUFFLE_BUTTERFLY,
    SHUFFLE_INDEX
};

static void shuffle(warp *w, const instruction *in, uint32_t lanes)
{
    check_members(w, in, lanes);
    size_t first = 1 + (size_t)in->has_predicate;
    const uint64_t *values = OPERAND(first);
    const uint64_t *steps = OPERAND(first + 1);
    const uint64_t *limits = OPERAND(first + 2);
    const int mode = in->mode;
    int sources[LANES];
    uint64_t are_in_range[LANES];
    for (int own = 0; own < (int)LANES; own++) {
        int by = (int)(steps[own] & 31);
        int segment = (int)(limits[own] >> 8 & 31);
        int limit = (own & segment) | ((int)(limits[own] & 31) & ~segment);
        int source = mode == SHUFFLE_UP          ? own - by
                     : mode == SHUFFLE_DOWN      ? own + by
                     : mode == SHUFFLE_BUTTERFLY ? own ^ by
                                                 : (own & segment) | (by & ~segment);
        int is_in_range = mode == SHUFFLE_UP ? source >= limit : source <= limit;
        sources[own] = is_in_range ? source : own;
        are_in_range[own] = (uint64_t)is_in_range;
    }
    /* What a lane that takes no part gives is undefined. */
    uint32_t given[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++) {
        uint32_t value = (uint32_t)values[lane];
        given[lane] = lanes >> lane & 1 ? value : 0xcdcdcdcd;
    }
    uint64_t results[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        results[lane] = given[sources[lane]];
    keep_lanes(OPERAND(0), results, lanes);
    if (in->has_predicate)
        keep_lanes(OPERAND(1), are_in_range, lanes);
}

static void vote(warp *w, const instruction *in, uint32_t lanes)
{
    check_members(w, in, lanes);
    uint64_t in_favour = true_lanes(w, in->operands[1]);
    const uint64_t *members = OPERAND(2);
    const int mode = in->mode;
    uint64_t results[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++) {
        uint64_t voters = lanes & members[lane];
        results[lane] = mode == 0   ? voters & in_favour
                        : mode == 1 ? (voters & in_favour) != 0
                                    : (voters & ~in_favour) == 0;
    }
    keep_lanes(OPERAND(0), results, lanes);
}

static void active_lanes(warp *w, const instruction *in, uint32_t lanes)
{
    EACH_LANE (lane, lanes)
        OPERAND(0)[lane] = lanes;
}

const opcode lane_opcodes[] = {{"bar", "", synchronize, "warp", .ignored = "sync"},
                               {"shfl", "b32", shuffle, "up down bfly idx", .ignored = "sync"},
                               {"vote", "b32 pred", vote, "ballot any all", .ignored = "sync"},
                               {"activemask", "b32", .run = active_lanes},
                               {0}};
