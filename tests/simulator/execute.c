/* Runs a kernel. Blocks run one after another, in a scrambled order.
 * A block's warps each run to the next barrier, forwards in even blocks and backwards in odd ones,
 * so that a missing barrier shows. A warp's lanes run in step, and part at branches. */
#include "machine.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* A warp that runs fewer instructions, and writes nothing, only found that it had no work. */
#define BUSY_INSTRUCTIONS 200

_Noreturn void kernel_fault(const warp *w, const instruction *in, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fault("%s, at '%.*s' in block %u, warp %u of %s", text, (int)strcspn(in->text, "\n"), in->text,
          w->launch->block_index[0], w->number, w->now->function->name);
}

static void *allocate_rows(size_t count)
{
    void *rows = aligned_alloc(_Alignof(row), count * sizeof(row));
    if (!rows)
        fault("out of memory");
    return rows;
}

static void activate(const warp *w, activation *a, uint32_t lanes)
{
    const launch *l = w->launch;
    row *r = a->registers;
    a->paths[0] = (path){0, (uint32_t)a->function->length, lanes};
    a->height = 1;
    for (uint32_t lane = 0; lane < LANES; lane++) {
        uint32_t thread = w->number * LANES + lane;
        for (int axis = 0; axis < 3; thread /= l->block[axis++]) {
            r[REGISTER_TID + axis].lane[lane] = thread % l->block[axis];
            r[REGISTER_NTID + axis].lane[lane] = l->block[axis];
            r[REGISTER_CTAID + axis].lane[lane] = l->block_index[axis];
            r[REGISTER_NCTAID + axis].lane[lane] = l->grid[axis];
        }
        uint32_t below = (1U << lane) - 1;
        r[REGISTER_LANEID].lane[lane] = lane;
        r[REGISTER_LANEMASK_LT].lane[lane] = below;
        r[REGISTER_LANEMASK_LE].lane[lane] = below << 1 | 1;
        r[REGISTER_LANEMASK_GE].lane[lane] = ~below;
        r[REGISTER_LANEMASK_GT].lane[lane] = ~below << 1;
    }
}

static const instruction *run_warp(warp *w);

static void call(warp *w, const instruction *in, uint32_t lanes)
{
    const function *callee = in->callee;
    activation *caller = w->now;
    activation called = {.function = callee, .registers = allocate_rows(callee->register_count)};
    EACH_LANE (lane, lanes) {
        uint8_t *local = w->local + (size_t)lane * w->local_bytes;
        for (size_t i = in->has_predicate; i < callee->parameter_count; i++)
            memcpy(local + callee->parameters[i].address, local + in->arguments[i].address,
                   callee->parameters[i].size);
    }
    activate(w, &called, lanes);
    w->now = &called;
    const instruction *barrier = run_warp(w);
    if (barrier)
        kernel_fault(w, barrier, "a barrier in a called function is not supported");
    w->now = caller;
    EACH_LANE (lane, in->has_predicate ? lanes : 0) {
        uint8_t *local = w->local + (size_t)lane * w->local_bytes;
        memcpy(local + in->arguments[0].address, local + callee->parameters[0].address,
               callee->parameters[0].size);
    }
    free(called.registers);
}

static void retire(warp *w, uint32_t lanes, bool is_exit)
{
    for (uint32_t i = 0; i < w->now->height; i++)
        w->now->paths[i].lanes &= ~lanes;
    w->exited |= is_exit ? lanes : 0;
}

static void branch(warp *w, const instruction *in, uint32_t taken)
{
    activation *a = w->now;
    path *top = &a->paths[a->height - 1];
    path on = {top->at, in->rejoin, top->lanes & ~taken};
    path away = {in->target, in->rejoin, taken};
    if (on.lanes == 0) {
        top->at = in->target;
        return;
    }
    /* A path that would only wait for its own end is replaced, so that loops pile up nothing. */
    top->at = in->rejoin;
    a->height -= top->rejoin == in->rejoin;
    const path parts[2] = {on, away};
    for (int i = 0; i < 2; i++) {
        const instruction *next =
            parts[i].at < a->function->length ? &a->function->code[parts[i].at] : NULL;
        if (a == &w->kernel && next && next->flow == FLOW_RETURN && !next->is_guarded)
            retire(w, parts[i].lanes, true);
        else if (parts[i].at != in->rejoin)
            a->paths[a->height++] = parts[i];
    }
}

/* Returns the barrier that stopped the warp, or NULL at the function's end. */
static const instruction *run_warp(warp *w)
{
    activation *a = w->now;
    while (a->height) {
        path *top = &a->paths[a->height - 1];
        top->lanes &= ~w->exited;
        if (top->at == top->rejoin || top->lanes == 0) {
            a->height--;
            continue;
        }
        const instruction *in = &a->function->code[top->at++];
        uint32_t lanes = in->is_guarded ? top->lanes & true_lanes(w, in->guard) : top->lanes;
        w->counts.warp_instructions++;
        w->counts.fp64_instructions += in->is_fp64;
        w->counts.thread_instructions +=
            (uint64_t)__builtin_popcount(in->flow == FLOW_BRANCH ? top->lanes : lanes);
        if (lanes == 0)
            continue;
        if (in->flow == FLOW_ON)
            in->run(w, in, lanes);
        else if (in->flow == FLOW_BRANCH)
            branch(w, in, lanes);
        else if (in->flow == FLOW_CALL)
            call(w, in, lanes);
        else if (in->flow != FLOW_BARRIER)
            retire(w, lanes, in->flow == FLOW_EXIT || a == &w->kernel);
        else if (lanes != w->present)
            kernel_fault(w, in, "divergent barrier: only lanes %08x reach it", lanes);
        else
            return in;
    }
    return NULL;
}

/* bar.red: mode 1 is OR, and 2 is AND. */
static void reduce_at_barrier(warp *warps, uint32_t count, const instruction *in)
{
    bool any = false;
    bool all = true;
    for (warp *w = warps; w < warps + count; w++) {
        uint32_t in_favour = true_lanes(w, in->operands[in->operand_count - 1]) & w->present;
        any |= in_favour != 0;
        all &= in_favour == w->present;
    }
    for (warp *w = warps; w < warps + count; w++)
        EACH_LANE (lane, w->present)
            OPERAND(0)[lane] = in->mode == 1 ? any : all;
}

static void run_block(launch *l, warp *warps, uint32_t count)
{
    poison(l->shared + STATIC_SHARED_START, l->kernel->shared_bytes);
    poison(l->shared + DYNAMIC_SHARED_START, l->dynamic_shared_bytes);
    for (warp *w = warps; w < warps + count; w++) {
        w->exited = 0;
        w->counts = (sim_counts){0};
        activate(w, &w->kernel, w->present);
    }
    for (const instruction *barrier = l->kernel->code; barrier;) {
        l->barriers++;
        for (uint32_t i = 0; i < count; i++) {
            warp *w = &warps[l->block_index[0] % 2 ? count - 1 - i : i];
            const instruction *reached = run_warp(w);
            if (i > 0 && reached != barrier)
                kernel_fault(w, barrier ? barrier : reached,
                             "divergent barrier: not every warp reaches it");
            barrier = reached;
        }
        if (barrier && barrier->mode > 0)
            reduce_at_barrier(warps, count, barrier);
    }
    bool is_idle = true;
    for (const warp *w = warps; w < warps + count; w++) {
        add_counts(&l->counts, &w->counts);
        is_idle &= w->counts.warp_instructions < BUSY_INSTRUCTIONS && !w->counts.global_writes;
        if (w->counts.warp_instructions > l->counts.heaviest_warps)
            l->counts.heaviest_warps = w->counts.warp_instructions;
    }
    l->counts.blocks++;
    l->counts.idle_blocks += is_idle;
}

void run_kernel(launch *l)
{
    function *kernel = l->kernel;
    uint32_t threads = l->block[0] * l->block[1] * l->block[2];
    uint32_t count = (threads + LANES - 1) / LANES;
    uint32_t local_bytes = kernel->owner->local_bytes;
    warp *warps = allocate(count, sizeof *warps);
    l->shared = allocate(DYNAMIC_SHARED_START + l->dynamic_shared_bytes, 1);
    l->history = make_history(l);
    l->barriers = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t here = threads - i * LANES;
        warps[i] = (warp){l,
                          &warps[i].kernel,
                          {.function = kernel, .registers = allocate_rows(kernel->register_count)},
                          i,
                          here >= LANES ? ALL_LANES : (1U << here) - 1,
                          .local = reallocate(NULL, local_bytes, LANES),
                          .local_bytes = local_bytes};
        poison(warps[i].local, (size_t)local_bytes * LANES);
    }
    /* A prime that is larger than any grid's side visits every block once. */
    uint64_t blocks = (uint64_t)l->grid[0] * l->grid[1] * l->grid[2];
    for (uint64_t i = 0, block = blocks / 2; i < blocks;
         i++, block = (block + 2654435761U) % blocks) {
        l->block_index[0] = (uint32_t)(block % l->grid[0]);
        l->block_index[1] = (uint32_t)(block / l->grid[0] % l->grid[1]);
        l->block_index[2] = (uint32_t)(block / l->grid[0] / l->grid[1]);
        run_block(l, warps, count);
    }
    l->counts.launches = 1;
    count_launch(kernel, &l->counts);
    for (uint32_t i = 0; i < count; i++) {
        free(warps[i].kernel.registers);
        free(warps[i].local);
    }
    free(warps);
    free(l->history);
    free(l->shared);
}

void check_assertion(warp *w, const instruction *in, uint32_t lanes)
{
    EACH_LANE (lane, lanes)
        if (OPERAND(1)[lane])
            kernel_fault(w, in, "the assertion on line %u fails", (unsigned)OPERAND(1)[lane]);
}
