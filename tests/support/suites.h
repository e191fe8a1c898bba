/* Each test file registers its own tests, so adding one takes no list. */
#ifndef AFSM_TESTS_SUPPORT_SUITES_H
#define AFSM_TESTS_SUPPORT_SUITES_H

#include <check.h>

void register_test(const char *file, const TTest *test, int loops);

/* Says on standard error that the running test, or a part of it, is skipped, and keeps the test
 * from counting as passed. */
void note_skipped(const char *what, const char *why);

/* The body runs `loops` times, with `_i` counting from 0. */
#define LOOP_TEST(name, loops)                                              \
    static void name##_body(int _i);                                        \
    __attribute__((constructor)) static void name##_register(void)          \
    {                                                                       \
        static const TTest test = {#name, name##_body, __FILE__, __LINE__}; \
        register_test(__FILE__, &test, (int)(loops));                       \
    }                                                                       \
    static void name##_body(__attribute__((unused)) int _i)

#define TEST(name) LOOP_TEST(name, 1)

#endif
