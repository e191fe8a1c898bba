/* PTX, parsed and ready to run. */
#ifndef AFSM_SIMULATOR_PROGRAM_H
#define AFSM_SIMULATOR_PROGRAM_H

#include "simulator.h"
#include "support/support.h"

#include <stdbool.h>

#define LANES 32
#define MAX_OPERANDS 9

/* A register or a constant, in every lane. Narrow values are kept with zeros above them. */
typedef struct row {
    _Alignas(64) uint64_t lane[LANES];
} row;

/* Every function's first registers. */
enum {
    REGISTER_TID = 0,
    REGISTER_NTID = 3,
    REGISTER_CTAID = 6,
    REGISTER_NCTAID = 9,
    REGISTER_LANEID = 12,
    REGISTER_LANEMASK_LT,
    REGISTER_LANEMASK_LE,
    REGISTER_LANEMASK_GE,
    REGISTER_LANEMASK_GT,
    REGISTER_SINK,
    SPECIAL_REGISTERS
};

typedef enum space {
    SPACE_GENERIC,
    SPACE_SHARED,
    SPACE_LOCAL,
    SPACE_PARAM,
    SPACE_GLOBAL
} space;
/* A generic address has its space here, or 0 for global memory. */
#define SPACE_SHIFT 60
#define STATIC_SHARED_START 1024U
#define DYNAMIC_SHARED_START 0x10000U

typedef struct type {
    char kind; /* b, u, s, f, or p for a predicate */
    uint8_t bits;
} type;

typedef struct operand {
    uint32_t index;
    bool is_constant;
    bool is_negated;
} operand;

/* Memory with a name. A called function's parameters are in local memory. */
typedef struct variable {
    space space;
    uint64_t address;
    uint32_t size;
} variable;

typedef enum flow {
    FLOW_ON,
    FLOW_BRANCH,
    FLOW_CALL,
    FLOW_RETURN,
    FLOW_EXIT,
    FLOW_BARRIER
} flow;

typedef struct instruction instruction;
typedef struct function function;
typedef struct warp warp;
typedef void (*handler)(warp *w, const instruction *in, uint32_t lanes);

struct instruction {
    handler run;
    flow flow;
    bool is_guarded, is_fp64;
    bool is_volatile; /* such an access may race with atomics and with others of its kind */
    operand guard;
    operand operands[MAX_OPERANDS]; /* braces and brackets flattened */
    uint8_t operand_count;
    uint8_t vector;       /* the operands in braces, or 1 */
    uint8_t vector_start; /* the first of them */
    uint8_t coordinates;  /* of a surface: the operands that follow its handle */
    bool has_predicate;   /* d|p: the second operand is an output too */
    int mode;             /* the handler's own choice among modifiers */
    type type, source_type;
    space space;
    int64_t offset;  /* of an address */
    uint32_t target; /* of a branch */
    uint32_t rejoin; /* where the lanes of a branch meet again */
    function *callee;
    variable *arguments; /* as the callee's parameters */
    const char *text;
};

typedef struct module module;

struct function {
    module *owner;
    char *name;
    const char *source; /* from .entry or .func on */
    bool is_kernel;
    bool is_parsed;
    instruction *code;
    row *constants;
    variable *parameters; /* a result comes first */
    size_t length, constant_count, parameter_count;
    uint32_t register_count, shared_bytes, parameter_bytes, most_threads;
    sim_counts counts;
};

struct module {
    const char *text;
    function **functions;
    size_t function_count;
    uint32_t local_bytes; /* there is no recursion, so each function has its own part */
};

_Noreturn void fault(const char *format, ...) __attribute__((format(printf, 1, 2)));

function *find_function(module *m, const char *name, size_t length);
void parse_function(function *f);
/* Sets the handler and what else the opcode's words say. */
void decode(instruction *in, const char *words);
/* For the moves that AFSM_ASSERT makes: see base/assert.h. */
void check_assertion(warp *w, const instruction *in, uint32_t lanes);
void find_rejoins(function *f);

#endif
