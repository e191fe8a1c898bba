/* Instructions that a warp's lanes do together. */
#include "machine.h"

/* The last operand names the lanes that take part. All of them that still run must be here. */
static void check_members(const warp *w, const instruction *in, uint32_t lanes)
{
    EACH_LANE (lane, lanes) {
        uint32_t members = (uint32_t)OPERAND(in->operand_count - 1)[lane];
        if (!(members >> lane & 1) || (members & w->present & ~w->exited & ~lanes))
            kernel_fault(w, in, "divergent warp: lanes %08x arrive, but the mask is %08x", lanes,
                         members);
    }
}

static void synchronize(warp *w, const instruction *in, uint32_t lanes)
{
    check_members(w, in, lanes);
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
    row values;
    memcpy(values.lane, OPERAND(first), sizeof values.lane);
    EACH_LANE (lane, lanes) {
        int own = (int)lane;
        int by = (int)(OPERAND(first + 1)[lane] & 31);
        int segment = (int)(OPERAND(first + 2)[lane] >> 8 & 31);
        int limit = (own & segment) | ((int)(OPERAND(first + 2)[lane] & 31) & ~segment);
        const int sources[] = {own - by, own + by, own ^ by, (own & segment) | (by & ~segment)};
        int source = sources[in->mode];
        bool is_in_range = in->mode == SHUFFLE_UP ? source >= limit : source <= limit;
        source = is_in_range ? source : own;
        /* What a lane that takes no part gives is undefined. */
        OPERAND(0)[lane] = lanes >> source & 1 ? (uint32_t)values.lane[source] : 0xcdcdcdcd;
        if (in->has_predicate)
            OPERAND(1)[lane] = is_in_range;
    }
}

static void vote(warp *w, const instruction *in, uint32_t lanes)
{
    check_members(w, in, lanes);
    uint32_t in_favour = true_lanes(w, in->operands[1]);
    EACH_LANE (lane, lanes) {
        uint32_t voters = lanes & (uint32_t)OPERAND(2)[lane];
        const uint32_t results[] = {voters & in_favour, (voters & in_favour) != 0,
                                    (voters & ~in_favour) == 0};
        OPERAND(0)[lane] = results[in->mode];
    }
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
