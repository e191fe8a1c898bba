/* The main function of every test program. CK_RUN_CASE=contract runs one file's tests. */
#include "suites.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_SECONDS 600

static Suite *suite;

void register_test(const char *file, const TTest *test, int loops)
{
    static TCase *current;
    static const char *current_file;
    if (!suite)
        suite = suite_create("afsm");
    if (!current_file || strcmp(file, current_file) != 0) {
        static char names[64][64];
        static size_t name_count;
        const char *name = strrchr(file, '/') ? strrchr(file, '/') + 1 : file;
        (void)snprintf(names[name_count], sizeof names[0], "%.*s", (int)strcspn(name, "."), name);
        current = tcase_create(names[name_count++]);
        current_file = file;
        tcase_set_timeout(current, TIMEOUT_SECONDS);
        suite_add_tcase(suite, current);
    }
    tcase_add_loop_test(current, test, 0, loops);
}

void note_skipped(const char *what, const char *why)
{
    (void)fprintf(stderr, "SKIPPED: %s: %s\n", what, why);
}

int main(void)
{
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    int run = srunner_ntests_run(runner);
    srunner_free(runner);
    return failed == 0 && run > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
