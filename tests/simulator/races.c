/* Finds races in shared memory, as compute-sanitizer's racecheck does.
 *
 * Lanes run in step here, but on a GPU they need not. So two threads' accesses to one byte are in
 * order only if a __syncthreads lies between them, or within one warp a __syncwarp. Votes and
 * shuffles order nothing. Each word remembers its last writer, and its last two distinct readers.
 */
#include "machine.h"

#define WORD_BYTES 4U

typedef struct past_access {
    const instruction *in;
    uint32_t barriers, syncs; /* the block's and the warp's counts at the time */
    uint16_t thread;
    uint8_t bytes;  /* a bit for each byte of the word */
    bool is_strong; /* atomic or volatile */
} past_access;

struct word_history {
    past_access writer, readers[2];
};

/* Dynamic shared memory follows the static part without the gap that their addresses have. */
static size_t word_number(const launch *l, size_t address)
{
    return address < DYNAMIC_SHARED_START ? (address - STATIC_SHARED_START) / WORD_BYTES
                                          : (address - DYNAMIC_SHARED_START) / WORD_BYTES +
                                                l->kernel->shared_bytes / WORD_BYTES + 1;
}

word_history *make_history(const launch *l)
{
    return allocate(word_number(l, DYNAMIC_SHARED_START + l->dynamic_shared_bytes) + 1,
                    sizeof(word_history));
}

static inline bool is_unordered(const past_access *before, const past_access *now)
{
    return before->barriers == now->barriers && before->bytes & now->bytes &&
           before->thread != now->thread && !(before->is_strong && now->is_strong) &&
           (before->thread / LANES != now->thread / LANES || before->syncs == now->syncs);
}

static _Noreturn void report_race(const warp *w, const past_access *before, const past_access *now)
{
    kernel_fault(w, now->in, "race in shared memory: thread %u follows '%.*s' of thread %u",
                 now->thread, (int)strcspn(before->in->text, "\n"), before->in->text,
                 before->thread);
}

void check_race(const warp *w, const instruction *in, uint32_t lane, const uint8_t *bytes,
                size_t size, access_kind kind, const void *values)
{
    const launch *l = w->launch;
    size_t address = (size_t)(bytes - l->shared);
    const past_access now = {
        in,
        l->barriers,
        w->syncs,
        (uint16_t)(w->number * LANES + lane),
        size < WORD_BYTES ? (uint8_t)(((1U << size) - 1) << address % WORD_BYTES) : 15,
        kind == ATOMIC || in->is_volatile};
    word_history *word = &l->history[word_number(l, address)];
    for (size_t done = 0; done < size; done += WORD_BYTES, word++) {
        /* Threads that store one value with one instruction do not depend on their order. */
        if (is_unordered(&word->writer, &now) &&
            !(kind == WRITE && word->writer.in == in && memcmp(bytes, values, size) == 0))
            report_race(w, &word->writer, &now);
        if (kind == READ) {
            if (word->readers[0].thread != now.thread)
                word->readers[1] = word->readers[0];
            word->readers[0] = now;
            continue;
        }
        for (int i = 0; i < 2; i++)
            if (is_unordered(&word->readers[i], &now))
                report_race(w, &word->readers[i], &now);
        word->writer = now;
    }
}
