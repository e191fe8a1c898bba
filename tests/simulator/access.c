/* Loads, stores and atomics. Every access is checked for its bounds and alignment. */
#include "machine.h"

#define SECTOR_BYTES 32

/* The distinct sectors that one instruction touches in global memory. */
typedef struct sectors {
    uint64_t numbers[LANES];
    uint32_t count;
} sectors;

static bool is_within(uint64_t address, size_t size, uint64_t start, uint64_t length)
{
    return address >= start && address - start + size <= length;
}

static uint8_t *global_bytes(warp *w, const instruction *in, uint64_t address, size_t size,
                             sectors *touched)
{
    uint8_t *bytes = find_device_bytes(address, size, w->launch->device);
    if (!bytes)
        kernel_fault(w, in,
                     is_device_address(address) ? "%#lx is outside every allocation of this device"
                                                : "%#lx is a host pointer, or no pointer",
                     address);
    uint32_t i = touched->count;
    while (i > 0 && touched->numbers[i - 1] != address / SECTOR_BYTES)
        i--;
    if (i == 0) {
        touched->numbers[touched->count++] = address / SECTOR_BYTES;
        w->counts.sectors++;
    }
    return bytes;
}

static inline uint8_t *find_bytes(warp *w, const instruction *in, uint32_t lane, uint64_t base,
                                  size_t size, sectors *touched)
{
    const launch *l = w->launch;
    uint64_t address = base + (uint64_t)in->offset;
    space where = in->space;
    if (where == SPACE_GENERIC && address >> SPACE_SHIFT) {
        where = (space)(address >> SPACE_SHIFT);
        address -= (uint64_t)where << SPACE_SHIFT;
    }
    if (address & (size - 1))
        kernel_fault(w, in, "%#lx is not aligned to %zu bytes", address, size);
    if (where == SPACE_SHARED) {
        address = (uint32_t)address;
        if (!is_within(address, size, STATIC_SHARED_START, l->kernel->shared_bytes) &&
            !is_within(address, size, DYNAMIC_SHARED_START, l->dynamic_shared_bytes))
            kernel_fault(w, in, "%#lx is outside shared memory", address);
        return l->shared + address;
    }
    if (where != SPACE_LOCAL && where != SPACE_PARAM)
        return global_bytes(w, in, address, size, touched);
    if (!is_within(address, size, 0,
                   where == SPACE_LOCAL ? w->local_bytes : l->kernel->parameter_bytes))
        kernel_fault(w, in, "%#lx is outside local memory and the parameters", address);
    return where == SPACE_LOCAL ? w->local + (size_t)lane * w->local_bytes + address
                                : l->parameters + address;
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

static void load(warp *w, const instruction *in, uint32_t lanes)
{
    const uint64_t *addresses = OPERAND(in->vector);
    size_t size = in->type.bits / 8U;
    sectors touched;
    touched.count = 0;
    const uint8_t *bytes = NULL;
    uint64_t previous = 0;
    EACH_LANE (lane, lanes) {
        /* Often every lane reads the same. */
        if (!bytes || addresses[lane] != previous || in->space == SPACE_LOCAL ||
            in->space == SPACE_GENERIC)
            bytes = find_bytes(w, in, lane, addresses[lane], size * in->vector, &touched);
        previous = addresses[lane];
        for (size_t i = 0; i < in->vector; i++) {
            uint64_t value = 0;
            copy_item(&value, bytes + i * size, size);
            OPERAND(i)[lane] = in->type.kind == 's' ? widen(value, in->type) : value;
        }
    }
}

static void store(warp *w, const instruction *in, uint32_t lanes)
{
    size_t size = in->type.bits / 8U;
    sectors touched;
    touched.count = 0;
    EACH_LANE (lane, lanes) {
        uint8_t *bytes = find_bytes(w, in, lane, OPERAND(0)[lane], size * in->vector, &touched);
        for (size_t i = 0; i < in->vector; i++)
            copy_item(bytes + i * size, &OPERAND(1 + i)[lane], size);
    }
    w->counts.global_writes += touched.count > 0;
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

/* `atom` has a result before its address, and `red` has none. */
static void atomic(warp *w, const instruction *in, uint32_t lanes)
{
    size_t size = in->type.bits / 8U;
    bool compares = in->mode == COMPARE_AND_SWAP;
    size_t first = in->operand_count - 2U - compares;
    sectors touched;
    touched.count = 0;
    EACH_LANE (lane, lanes) {
        uint8_t *bytes = find_bytes(w, in, lane, OPERAND(first)[lane], size, &touched);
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
    w->counts.global_writes += touched.count > 0;
    w->counts.global_atomics += touched.count ? (uint64_t)__builtin_popcount(lanes) : 0;
}

/* To a generic address, or with the mode "to", from one. */
static void convert_address(warp *w, const instruction *in, uint32_t lanes)
{
    uint64_t window = in->space == SPACE_GLOBAL ? 0 : (uint64_t)in->space << SPACE_SHIFT;
    EACH_LANE (lane, lanes)
        OPERAND(0)[lane] = in->mode == 0 ? OPERAND(1)[lane] - window : OPERAND(1)[lane] + window;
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
