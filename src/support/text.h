/* Text as people's tools write it, made plain. */
#ifndef AFSM_SUPPORT_TEXT_H
#define AFSM_SUPPORT_TEXT_H

#include "support/files.h"

/* Whether it has a byte-order mark, looks like UTF-16, or has no zero byte. */
bool is_text(bytes contents);

/* Replaces the text by UTF-8 without a byte-order mark, whose lines end in \n. What is neither
 * UTF-8 nor UTF-16 is taken for Windows-1252. */
bool make_plain_text(bytes *text, problem *why);

bool read_text_file(const char *path, bytes *text, problem *why);

#endif
