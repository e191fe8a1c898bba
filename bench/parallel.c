#include "parallel.h"
#include "support/support.h"

#include <pthread.h>
#include <stdlib.h>

typedef struct shared_work {
    void (*work)(void *job, size_t item);
    void *job;
    size_t count;
    _Atomic size_t next;
} shared_work;

static void *take_items(void *argument)
{
    shared_work *shared = argument;
    for (size_t item = shared->next++; item < shared->count; item = shared->next++)
        shared->work(shared->job, item);
    return NULL;
}

void run_in_parallel(uint32_t threads, size_t count, void (*work)(void *job, size_t item),
                     void *job)
{
    shared_work shared = {work, job, count, 0};
    pthread_t *helpers = allocate(threads, sizeof *helpers);
    uint32_t started = 0;
    while (started + 1 < threads &&
           pthread_create(&helpers[started], NULL, take_items, &shared) == 0)
        started++;
    if (started + 1 < threads)
        tell("warning: the peer got only %u of %u threads", started + 1, threads);
    take_items(&shared);
    for (uint32_t i = 0; i < started; i++)
        pthread_join(helpers[i], NULL);
    free(helpers);
}
