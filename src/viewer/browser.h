/* The folder that the Open dialogue lists. */
#ifndef AFSM_VIEWER_BROWSER_H
#define AFSM_VIEWER_BROWSER_H

#include "support/support.h"

typedef struct browser_entry {
    char *name;
    bool is_folder;
} browser_entry;

typedef enum browser_purpose {
    BROWSE_TO_OPEN,
    BROWSE_TO_ADD,
    BROWSE_FOR_TEXTURE
} browser_purpose;

typedef struct file_browser {
    browser_purpose purpose;
    bool is_wanted, shows_all;
    char *folder;           /* in full, and ending in a slash; NULL before the first listing */
    browser_entry *entries; /* folders first, then the files that afsm may read */
    size_t entry_count;
    char typed[4096];
    problem trouble; /* empty without any */
} file_browser;

/* Where a name leads from the folder, in new memory. It may start with a tilde. */
char *browser_path(const file_browser *b, const char *name);
/* Lists a folder, by such a name. False if that is a file's, or nothing's. */
bool browser_enter(file_browser *b, const char *name);
void browser_free(file_browser *b);

#endif
