/* A running kernel, and the handlers that instructions are decoded to. */
#ifndef AFSM_SIMULATOR_MACHINE_H
#define AFSM_SIMULATOR_MACHINE_H

#include "program.h"

#include <string.h>

#define ALL_LANES 0xffffffffU

typedef struct word_history word_history;

typedef struct launch {
    function *kernel;
    int device;
    uint32_t grid[3], block[3];
    uint32_t dynamic_shared_bytes;
    uint8_t *parameters;
    uint8_t *shared;
    word_history *history; /* of each word of shared memory */
    uint32_t barriers;     /* that blocks have passed so far, with the start of each as one */
    uint32_t block_index[3];
    sim_counts counts;
} launch;

/* Some lanes on their way from `at` to `rejoin`. */
typedef struct path {
    uint32_t at, rejoin, lanes;
} path;

/* One function's run in one warp. Each divergence parts the lanes, so 32 can pile up 62 paths. */
typedef struct activation {
    const function *function;
    row *registers;
    path paths[2 * LANES];
    uint32_t height;
} activation;

struct warp {
    launch *launch;
    activation *now;
    activation kernel;
    uint32_t number;
    uint32_t present, exited;
    uint32_t syncs; /* the __syncwarp calls that all of its lanes have passed together */
    uint8_t *local;
    uint32_t local_bytes; /* per lane */
    sim_counts counts;
};

static inline uint64_t *operand_lanes(const warp *w, operand o)
{
    return (o.is_constant ? w->now->function->constants : w->now->registers)[o.index].lane;
}

#define OPERAND(i) operand_lanes(w, in->operands[i])
#define EACH_LANE(lane, lanes)                 \
    for (uint32_t left_ = (lanes), (lane) = 0; \
         left_ && ((lane) = (uint32_t)__builtin_ctz(left_), true); left_ &= left_ - 1)

/* Handlers work out all lanes and keep the active ones, which lets the compiler vectorise them. */
static inline void keep_lanes(uint64_t *restrict to, const uint64_t *restrict results,
                              uint32_t lanes)
{
    for (uint64_t lane = 0; lane < LANES; lane++)
        to[lane] = (uint64_t)lanes >> lane & 1 ? results[lane] : to[lane];
}

static inline uint64_t type_mask(type t)
{
    return ~0ULL >> (64 - t.bits);
}

static inline uint64_t widen(uint64_t value, type t)
{
    return t.kind == 's' ? (uint64_t)((int64_t)(value << (64 - t.bits)) >> (64 - t.bits))
                         : value & type_mask(t);
}

/* The lanes in which a predicate holds. */
static inline uint32_t true_lanes(const warp *w, operand o)
{
    const uint64_t *values = operand_lanes(w, o);
    uint32_t lanes = 0;
    for (uint32_t lane = 0; lane < LANES; lane++)
        lanes |= (uint32_t)(values[lane] & 1) << lane;
    return o.is_negated ? ~lanes : lanes;
}

_Noreturn void kernel_fault(const warp *w, const instruction *in, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Fills memory that has no value yet with words that are NaN, as floats and as doubles. */
void poison(void *memory, size_t size);

typedef enum access_kind {
    READ = 0,
    WRITE = 1,
    ATOMIC = 2
} access_kind;

word_history *make_history(const launch *l);
/* Faults if an access to `size` bytes of shared memory races with an earlier one. `values` are the
 * bytes that a write is about to store. */
void check_race(const warp *w, const instruction *in, uint32_t lane, const uint8_t *bytes,
                size_t size, access_kind kind, const void *values);

void run_kernel(launch *l);
void add_counts(sim_counts *sum, const sim_counts *more);
void count_launch(function *kernel, const sim_counts *counts);

/* Where device memory really is; NULL if the range is not within one of the device's allocations.
 */
uint8_t *find_device_bytes(uint64_t address, size_t size, int device);
/* Gives these bytes an address on every device, for good. */
uint64_t place_on_devices(uint8_t *bytes, size_t size);
bool is_device_address(uint64_t address);

/* An opcode's name, and the words that may follow it. Of `modes`, one must; its place is the
 * instruction's mode. `ignored` ones change nothing here. */
typedef struct opcode {
    const char *name;
    const char *types;
    handler run;
    const char *modes;
    const char *ignored;
    flow flow;
} opcode;

/* Each ends with a NULL name. */
extern const opcode arithmetic_opcodes[], access_opcodes[], lane_opcodes[], surface_opcodes[];

#endif
