/* The simulator itself: it must catch each planted fault, and get the rest right. */
#include "simulator.h"
#include "planted.h"
#include "random.h"
#include "suites.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define ITEMS 512

static int *device_items(void)
{
    void *items = NULL;
    ck_assert_int_eq(cudaMalloc(&items, ITEMS * sizeof(int)), cudaSuccess);
    ck_assert_int_eq(cudaMemsetAsync(items, 0, ITEMS * sizeof(int), NULL), cudaSuccess);
    return items;
}

static void plant(int fault)
{
    int host[ITEMS] = {0};
    int *items = device_items();
    static const struct {
        planted_kernel kernel;
        unsigned threads;
        int value;
    } launches[] = {{WRITE_AT, 1, ITEMS},       {WRITE_AT, 1, -1},
                    {WRITE_UNALIGNED, 1, 0},    {PAST_SHARED, 1, 8},
                    {BARRIER_FOR_SOME, 32, 16}, {BARRIER_FOR_SOME, 64, 32},
                    {SHUFFLE_FOR_SOME, 32, 0},  {UNKNOWN_INSTRUCTION, 1, 0}};
    if (fault < 8)
        launch_planted(launches[fault].kernel, 1, launches[fault].threads, items,
                       launches[fault].value, NULL);
    if (fault == 8)
        cudaFree(items);
    if (fault == 9)
        cudaSetDevice(1);
    if (fault >= 8 && fault <= 10)
        launch_planted(WRITE_AT, 1, 1, fault == 10 ? host : items, 0, NULL);
    if (fault == 11)
        *(volatile int *)items = 1;
    if (fault == 12)
        cudaMemcpy(items, host, 4, cudaMemcpyDeviceToHost);
    if (fault == 13)
        cudaMemcpy(items + 1, host, sizeof host, cudaMemcpyHostToDevice);
    if (fault == 14)
        launch_planted(ASSERT_BELOW, 1, 32, NULL, 31, NULL);
    if (fault >= 15)
        launch_planted(PASS_ALONG, 1, 64, items, (int[]){1, 2, 7}[fault - 15], NULL);
    cudaDeviceSynchronize();
}

LOOP_TEST(planted_faults_abort_with_their_cause, 18)
{
    static const char *const causes[] = {"outside every allocation",
                                         "outside every allocation",
                                         "not aligned",
                                         "outside shared memory",
                                         "divergent barrier",
                                         "divergent barrier",
                                         "divergent warp",
                                         "unknown PTX instruction sin",
                                         "outside every allocation",
                                         "allocation of this device",
                                         "host pointer",
                                         "the host used a device pointer",
                                         "a copy takes",
                                         "outside every allocation",
                                         "the assertion on line",
                                         "race in shared memory",
                                         "race in shared memory",
                                         "race in shared memory"};
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDERR_FILENO);
        plant(_i);
        _exit(0);
    }
    int status = 0;
    char said[1024] = "";
    close(ends[1]);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_ge(read(ends[0], said, sizeof said - 1), 0);
    ck_assert_msg(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT && strstr(said, causes[_i]),
                  "%s", said);
}

TEST(launches_past_a_limit_are_refused)
{
    int *items = device_items();
    ck_assert_int_eq(launch_planted(WRITE_AT, 1, 1025, items, 0, NULL),
                     cudaErrorInvalidConfiguration);
    ck_assert_int_eq(launch_planted(WRITE_AT, 0, 1, items, 0, NULL), cudaErrorInvalidConfiguration);
    ck_assert_int_eq(launch_planted(TOO_MUCH_SHARED, 1, 1, items, 0, NULL), cudaErrorInvalidValue);
    ck_assert_int_eq(launch_planted(WRITE_AT, 1, 1024, items, ITEMS - 1, NULL), cudaSuccess);
    ck_assert_int_eq(cudaDeviceSynchronize(), cudaSuccess);
}

TEST(a_missing_wait_shows)
{
    int *items = device_items();
    cudaStream_t writer = NULL;
    cudaStream_t reader = NULL;
    cudaEvent_t written = NULL;
    cudaStreamCreateWithFlags(&writer, cudaStreamNonBlocking);
    cudaStreamCreateWithFlags(&reader, cudaStreamNonBlocking);
    cudaEventCreateWithFlags(&written, 0);
    cudaDeviceSynchronize();
    launch_planted(WRITE_AT, 1, 1, items, 0, writer);
    cudaEventRecord(written, writer);
    int value = -1;
    cudaMemcpyAsync(&value, items, sizeof value, cudaMemcpyDeviceToHost, reader);
    ck_assert_int_eq(value, -1);
    cudaStreamSynchronize(reader);
    ck_assert_int_eq(value, 0);
    ck_assert_int_eq(cudaEventQuery(written), cudaErrorNotReady);
    cudaStreamWaitEvent(reader, written, 0);
    cudaMemcpyAsync(&value, items, sizeof value, cudaMemcpyDeviceToHost, reader);
    cudaStreamSynchronize(reader);
    ck_assert_int_eq(value, 7);
}

LOOP_TEST(a_missing_barrier_shows, 2)
{
    int *items = device_items();
    int values[128];
    launch_planted(BROADCAST, 2, 64, items, _i, NULL);
    cudaMemcpy(values, items, sizeof values, cudaMemcpyDeviceToHost);
    int right = 0;
    for (int i = 0; i < 128; i++)
        right += values[i] == 42;
    ck_assert_int_eq(right == 128, _i);
}

TEST(ordered_accesses_are_no_race_and_atomics_come_in_no_set_order)
{
    int *items = device_items();
    int values[ITEMS];
    launch_planted(PASS_ALONG, 2, 64, items, 3, cudaStreamLegacy);
    launch_planted(TAKE_TICKETS, 5, 32, items, 0, cudaStreamPerThread);
    cudaMemcpy(values, items, sizeof values, cudaMemcpyDeviceToHost);
    int later_blocks = 0;
    int later_lanes = 0;
    for (int i = 1; i < 160; i++)
        *(i % 32 ? &later_lanes : &later_blocks) +=
            values[1 + i] / (i % 32 ? 1 : 32) < values[i] / (i % 32 ? 1 : 32);
    ck_assert(values[0] == 160 && later_blocks > 0 && later_lanes > 0);
}

TEST(odd_cases_are_as_ptx_defines_them)
{
    float values[4 + 8 * 32] = {0, -0.0F, 1e6F, NAN};
    void *data = NULL;
    cudaMalloc(&data, sizeof values);
    cudaMemcpy(data, values, 4 * sizeof(float), cudaMemcpyHostToDevice);
    launch_planted(ODD_CASES, 1, 32, data, 0, NULL);
    cudaMemcpy(values, data, sizeof values, cudaMemcpyDeviceToHost);
    ck_assert(signbit(values[4]) && !signbit(values[5]));
    ck_assert_double_eq_tol(values[6], sin(1e6), 1e-6);
    ck_assert(values[7] == 1 && values[8] == -0x1p31F);
    ck_assert(isnan(values[10])); /* nothing has written it */
    int inexact = 0;
    for (int i = 0; i < 32; i++) {
        float exact = 1e6F / (float)(i + 3);
        ck_assert_float_le(fabsf(values[9 + 8 * i] - exact), 0x1p-22F * exact);
        inexact += values[9 + 8 * i] != exact;
    }
    ck_assert_int_gt(inexact, 8);
}

LOOP_TEST(freeing_and_waiting_spoil_a_capture, 2)
{
    int *items = device_items();
    cudaGraph_t graph = NULL;
    ck_assert_int_eq(cudaStreamBeginCapture(cudaStreamPerThread, cudaStreamCaptureModeGlobal),
                     cudaSuccess);
    ck_assert_int_eq(_i ? cudaFree(items) : cudaDeviceSynchronize(),
                     cudaErrorStreamCaptureUnsupported);
    ck_assert_int_eq(cudaStreamEndCapture(cudaStreamPerThread, &graph),
                     cudaErrorStreamCaptureInvalidated);
}

TEST(counts_follow_the_work)
{
    launch_planted(QUARTER_OF_THE_LANES, 1, 64, device_items(), 1000, NULL);
    cudaDeviceSynchronize();
    sim_counts counts = sim_counts_of("quarter_of_the_lanes");
    ck_assert_uint_eq(counts.global_atomics, 32000);
    ck_assert_uint_eq(counts.sectors, 32000);
    ck_assert_double_eq_tol((double)counts.thread_instructions / (double)counts.warp_instructions,
                            8, 0.2);
    ck_assert_double_eq_tol((double)counts.heaviest_warps / (double)counts.warp_instructions, 0.75,
                            0.01);
    ck_assert_uint_eq(counts.fp64_instructions, 0);
    ck_assert_uint_eq(counts.idle_blocks, 0);

    launch_planted(QUARTER_OF_THE_LANES, 3, 64, device_items(), 0, NULL);
    cudaDeviceSynchronize();
    counts = sim_counts_of("quarter_of_the_lanes");
    ck_assert_uint_eq(counts.blocks, 4);
    ck_assert_uint_eq(counts.idle_blocks, 3);
}

TEST(arithmetic_is_the_processors)
{
    enum {
        THREADS = 200
    };
    static double values[THREADS * (2 + PLANTED_SUMS)];
    random_source random = {1};
    for (int i = 0; i < 2 * THREADS; i++)
        values[i] = random_between(&random, -900, 900);
    void *data = NULL;
    cudaMalloc(&data, sizeof values);
    cudaMemcpy(data, values, sizeof values, cudaMemcpyHostToDevice);
    launch_planted(CALCULATE, 1, THREADS, data, 0, NULL);
    cudaMemcpy(values, data, sizeof values, cudaMemcpyDeviceToHost);
    for (size_t i = 0; i < THREADS; i++) {
        double expected[PLANTED_SUMS];
        planted_sums(values[2 * i], values[2 * i + 1], expected);
        for (size_t k = 0; k < PLANTED_SUMS; k++)
            if (values[2 * (size_t)THREADS + PLANTED_SUMS * i + k] != expected[k])
                ck_abort_msg("sum %zu of thread %zu", k, i);
    }
    ck_assert_uint_ge(sim_counts_of("calculate").fp64_instructions, PLANTED_SUMS);
}
