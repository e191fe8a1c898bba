/* Loads, stores and atomics. Every access is checked for its bounds and alignment. */
#include "machine.h"

#define SECTOR_BYTES 32

static bool is_within(uint64_t address, size_t size, uint64_t start, uint64_t length)
{
    return address >= start && address - start + size <= length;
}

/* Where a range is for a lane, or NULL. */
static inline uint8_t *find_bytes(const warp *w, space where, uint32_t lane, uint64_t address,
                                  size_t size)
{
    const launch *l = w->launch;
    if (where == SPACE_SHARED)
        return is_within(address, size, STATIC_SHARED_START, l->kernel->shared_bytes) ||
                       is_within(address, size, DYNAMIC_SHARED_START, l->dynamic_shared_bytes)
                   ? l->shared + address
                   : NULL;
    if (where == SPACE_LOCAL)
        return is_within(address, size, 0, w->local_bytes)
                   ? w->local + (size_t)lane * w->local_bytes + address
                   : NULL;
    if (where == SPACE_PARAM)
        return is_within(address, size, 0, l->kernel->parameter_bytes) ? l->parameters + address
                                                                       : NULL;
    return find_device_bytes(address, size, l->device);
}

/* Takes a generic address out of its window. */
static inline space find_space(const instruction *in, uint64_t *address)
{
    space where = in->space;
    if (where == SPACE_GENERIC) {
        where = *address >> SPACE_SHIFT ? (space)(*address >> SPACE_SHIFT) : SPACE_GLOBAL;
        *address &= (1ULL << SPACE_SHIFT) - 1;
    }
    *address = where == SPACE_SHARED ? (uint32_t)*address : *address;
    return where;
}

static uint8_t *find_lane_bytes(const warp *w, const instruction *in, uint32_t lane,
                                uint64_t address, size_t size)
{
    uint64_t given = address;
    space where = find_space(in, &address);
    if (address & (size - 1))
        kernel_fault(w, in, "%#lx is not aligned to %zu bytes", address, size);
    bool is_global = where != SPACE_SHARED && where != SPACE_LOCAL && where != SPACE_PARAM;
    uint8_t *bytes = find_bytes(w, where, lane, address, size);
    if (!bytes)
        kernel_fault(w, in,
                     where == SPACE_SHARED      ? "%#lx is outside shared memory"
                     : !is_global               ? "%#lx is outside local memory and the parameters"
                     : is_device_address(given) ? "%#lx is outside every allocation of this device"
                                                : "%#lx is a host pointer, or no pointer",
                     address);
    return bytes;
}

/* The distinct sectors of global memory among some lanes' addresses. They mostly ascend. */
static uint32_t count_sectors(const uint64_t *addresses, uint32_t lanes)
{
    uint64_t numbers[LANES];
    uint64_t highest = 0;
    uint32_t count = 0;
    EACH_LANE (lane, lanes) {
        uint64_t number = addresses[lane] / SECTOR_BYTES;
        uint32_t i = number > highest ? 0 : count;
        while (i > 0 && numbers[i - 1] != number)
            i--;
        numbers[count] = number;
        count += i == 0;
        highest = number > highest ? number : highest;
    }
    return count;
}

typedef struct places {
    uint8_t *bytes[LANES];
    uint32_t global_lanes, shared_lanes;
    bool are_same;
} places;

/* Mostly all lanes lie in one allocation, and then one check of their range serves for all. */
static void find_places(warp *w, const instruction *in, const uint64_t *bases, uint32_t lanes,
                        size_t size, places *p)
{
    uint64_t addresses[LANES];
    uint64_t lowest = UINT64_MAX;
    uint64_t highest = 0;
    uint64_t bits = 0;
    for (uint64_t lane = 0; lane < LANES; lane++) {
        uint64_t is_active = 0 - ((uint64_t)lanes >> lane & 1);
        addresses[lane] = bases[lane] + (uint64_t)in->offset;
        lowest = (addresses[lane] | ~is_active) < lowest ? addresses[lane] | ~is_active : lowest;
        highest = (addresses[lane] & is_active) > highest ? addresses[lane] & is_active : highest;
        bits |= addresses[lane] & is_active;
    }
    uint64_t start = lowest;
    space where = find_space(in, &start);
    uint8_t *first = bits & (size - 1) || highest - lowest > UINT32_MAX
                         ? NULL
                         : find_bytes(w, where, 0, start, highest - lowest + size);
    p->are_same = first && lowest == highest && where != SPACE_LOCAL;
    p->global_lanes = first && where == SPACE_GLOBAL ? lanes : 0;
    p->shared_lanes = first && where == SPACE_SHARED ? lanes : 0;
    size_t pitch = where == SPACE_LOCAL ? w->local_bytes : 0;
    EACH_LANE (lane, p->are_same ? lanes & -lanes : first ? lanes : 0)
        p->bytes[lane] = first + (addresses[lane] - lowest) + lane * pitch;
    EACH_LANE (lane, first ? 0 : lanes) {
        p->bytes[lane] = find_lane_bytes(w, in, lane, addresses[lane], size);
        start = addresses[lane];
        where = find_space(in, &start);
        p->global_lanes |= (uint32_t)(where == SPACE_GLOBAL) << lane;
        p->shared_lanes |= (uint32_t)(where == SPACE_SHARED) << lane;
    }
    w->counts.sectors +=
        p->are_same ? p->global_lanes != 0 : count_sectors(addresses, p->global_lanes);
}

static inline uint8_t *place_of(const places *p, uint32_t lanes, uint32_t lane)
{
    return p->bytes[p->are_same ? (uint32_t)__builtin_ctz(lanes) : lane];
}

/* The usual sizes are copied without a call. */
static inline void copy_item(void *to, const void *from, size_t size)
{
    if (size == 4)
        memcpy(to, from, 4);
    else if (size == 8)
        memcpy(to, from, 8);
    else
        memcpy(to, from, size);
}

static inline uint64_t read_item(const uint8_t *bytes, type t)
{
    uint64_t value = 0;
    if (t.bits == 32) {
        uint32_t word = 0;
        memcpy(&word, bytes, sizeof word);
        value = word;
    } else {
        copy_item(&value, bytes, t.bits / 8U);
    }
    return t.kind == 's' ? widen(value, t) : value;
}

static void load(warp *w, const instruction *in, uint32_t lanes)
{
    const type t = in->type;
    size_t size = t.bits / 8U;
    places p;
    find_places(w, in, OPERAND(in->vector), lanes, size * in->vector, &p);
    /* Of many lanes that read one place, two are enough to show any race. */
    uint32_t rest = p.shared_lanes & (p.shared_lanes - 1);
    EACH_LANE (lane, p.are_same ? p.shared_lanes ^ (rest & (rest - 1)) : p.shared_lanes)
        check_race(w, in, lane, place_of(&p, lanes, lane), size * in->vector, READ, NULL);
    for (size_t i = 0; i < in->vector; i++) {
        uint64_t *to = OPERAND(i);
        if (!p.are_same) {
            EACH_LANE (lane, lanes)
                to[lane] = read_item(p.bytes[lane] + i * size, t);
            continue;
        }
        uint64_t value = read_item(place_of(&p, lanes, 0) + i * size, t);
        for (uint64_t lane = 0; lane < LANES; lane++)
            to[lane] = (uint64_t)lanes >> lane & 1 ? value : to[lane];
    }
}

static void store(warp *w, const instruction *in, uint32_t lanes)
{
    size_t size = in->type.bits / 8U;
    places p;
    find_places(w, in, OPERAND(0), lanes, size * in->vector, &p);
    for (size_t i = 0; i < in->vector; i++) {
        const uint64_t *from = OPERAND(1 + i);
        EACH_LANE (lane, lanes) {
            uint8_t *bytes = place_of(&p, lanes, lane) + i * size;
            if (p.shared_lanes >> lane & 1)
                check_race(w, in, lane, bytes, size, WRITE, &from[lane]);
            copy_item(bytes, &from[lane], size);
        }
    }
    w->counts.global_writes += p.global_lanes != 0;
}

#define ATOMICS "add and or xor inc min max exch cas"
#define COMPARE_AND_SWAP 8

static uint64_t combined(int mode, uint64_t old, uint64_t value, type t)
{
    if (t.kind == 'f' && t.bits == 32) {
        union {
            uint32_t bits;
            float number;
        } sum = {(uint32_t)old}, term = {(uint32_t)value};
        sum.number += term.number;
        return sum.bits;
    }
    if (t.kind == 'f') {
        double terms[2];
        memcpy(&terms[0], &old, sizeof old);
        memcpy(&terms[1], &value, sizeof value);
        terms[0] += terms[1];
        memcpy(&old, &terms[0], sizeof old);
        return old;
    }
    bool is_lower = t.kind == 's' ? (int64_t)value < (int64_t)old : value < old;
    const uint64_t results[] = {old + value,
                                old & value,
                                old | value,
                                old ^ value,
                                old >= value ? 0 : old + 1,
                                is_lower ? value : old,
                                is_lower ? old : value,
                                value};
    return results[mode];
}

/* `atom` has a result before its address, and `red` has none. The lanes go in no set order: here
 * they start from one that depends on the block and the warp. */
static void atomic(warp *w, const instruction *in, uint32_t lanes)
{
    size_t size = in->type.bits / 8U;
    bool compares = in->mode == COMPARE_AND_SWAP;
    size_t first = in->operand_count - 2U - compares;
    places p;
    find_places(w, in, OPERAND(first), lanes, size, &p);
    uint32_t start = (7 * w->launch->block_index[0] + 13 * w->number + 5) % LANES;
    EACH_LANE (turn, (uint32_t)(((uint64_t)lanes << LANES | lanes) >> start)) {
        uint32_t lane = (turn + start) % LANES;
        uint8_t *bytes = place_of(&p, lanes, lane);
        if (p.shared_lanes >> lane & 1)
            check_race(w, in, lane, bytes, size, ATOMIC, NULL);
        uint64_t old = 0;
        copy_item(&old, bytes, size);
        uint64_t value = widen(OPERAND(first + 1)[lane], in->type);
        uint64_t result = !compares ? combined(in->mode, widen(old, in->type), value, in->type)
                          : value == widen(old, in->type) ? OPERAND(first + 2)[lane]
                                                          : old;
        copy_item(bytes, &result, size);
        if (first)
            OPERAND(0)[lane] = old;
    }
    w->counts.global_writes += p.global_lanes != 0;
    w->counts.global_atomics += p.global_lanes ? (uint64_t)__builtin_popcount(lanes) : 0;
}

/* To a generic address, or with the mode "to", from one. */
static void convert_address(warp *w, const instruction *in, uint32_t lanes)
{
    uint64_t window = in->space == SPACE_GLOBAL ? 0 : (uint64_t)in->space << SPACE_SHIFT;
    const uint64_t *from = OPERAND(1);
    uint64_t results[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        results[lane] = from[lane] + (in->mode == 0 ? 0 - window : window);
    keep_lanes(OPERAND(0), results, lanes);
}

/* Memory is always in order here, and nothing takes time. */
static void do_nothing(warp *w, const instruction *in, uint32_t lanes)
{
    (void)w;
    (void)in;
    (void)lanes;
}

#define DATA "b8 b16 b32 b64 u8 u16 u32 u64 s8 s16 s32 s64 f32 f64"
#define ORDERS "volatile relaxed acquire release acq_rel sc cta gpu gl sys"
#define HINTS ORDERS " nc ca cg cs v2 v4"

const opcode access_opcodes[] = {
    {"ld", DATA, load, .ignored = HINTS},
    {"st", DATA, store, .ignored = HINTS},
    {"atom red", "b32 b64 u32 u64 s32 s64", atomic, ATOMICS, .ignored = ORDERS},
    {"atom red", "f32 f64", atomic, "add", .ignored = ORDERS},
    {"cvta", "u64", convert_address, .modes = "to"},
    {"cvta", "u64", .run = convert_address},
    {"membar fence", "", do_nothing, .ignored = ORDERS},
    {"nanosleep", "u32", .run = do_nothing},
    {0}};
