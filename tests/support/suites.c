/* The main function of every test program. CK_RUN_CASE=contract runs one file's tests. */
#include "suites.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_SECONDS 600

/* What CTest is told to report as skipped. */
#define EXIT_SKIPPED 77

static Suite *suite;

/* Check knows no skipped tests. Each test runs in a process of its own, so one that was skipped
 * adds a byte to this file, which all of them inherit. */
static FILE *skips;
static bool is_skipped;

static void start_test(void)
{
    is_skipped = false;
}

/* Check does not call this after a failure. */
static void end_test(void)
{
    if (is_skipped)
        ck_assert(fputc('s', skips) != EOF && fflush(skips) == 0);
}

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
        tcase_add_checked_fixture(current, start_test, end_test);
        suite_add_tcase(suite, current);
    }
    tcase_add_loop_test(current, test, 0, loops);
}

void note_skipped(const char *what, const char *why)
{
    (void)fprintf(stderr, "SKIPPED: %s: %s\n", what, why);
    is_skipped = true;
}

int main(void)
{
    skips = tmpfile();
    if (!skips) {
        perror("no temporary file for the skipped tests");
        return EXIT_FAILURE;
    }
    SRunner *runner = srunner_create(suite);
    /* Check's own summary would count the skipped tests as passed. */
    srunner_run_all(runner, getenv("CK_VERBOSITY") ? CK_ENV : CK_SILENT);
    int failed = srunner_ntests_failed(runner);
    if (failed > 0 && !getenv("CK_VERBOSITY"))
        srunner_print(runner, CK_NORMAL);
    int skipped = fseek(skips, 0, SEEK_END) == 0 ? (int)ftell(skips) : -1;
    int passed = srunner_ntests_run(runner) - failed - skipped;
    printf("%d passed, %d failed, %d skipped\n", passed, failed, skipped);
    srunner_free(runner);
    if (failed > 0 || skipped < 0 || passed + skipped == 0)
        return EXIT_FAILURE;
    return passed > 0 ? EXIT_SUCCESS : EXIT_SKIPPED;
}
