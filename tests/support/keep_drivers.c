/* Linked into the program under the sanitizers. Mesa's driver would be unloaded before
 * LeakSanitizer looks, and all that it still holds would count as lost. */
__attribute__((visibility("default"))) int dlclose(void *library)
{
    (void)library;
    return 0;
}
