/* Linked into the program under the sanitizers. Mesa's driver would be unloaded before
 * LeakSanitizer looks, and all that it still holds would count as lost. */
__attribute__((visibility("default"))) int dlclose(void *library)
{
    (void)library;
    return 0;
}

/* GCC 12's LeakSanitizer guesses the bounds of a loaded library's thread-local storage from the
 * bytes before it, and now and then crashes on the guess. This stops it from guessing. */
const char *__asan_default_options(void); /* NOLINT: the sanitizer's own name */
__attribute__((visibility("default"))) const char *__asan_default_options(void) /* NOLINT */
{
    return "intercept_tls_get_addr=0";
}
