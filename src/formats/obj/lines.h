/* The lines that OBJ and MTL files share: a keyword, and then its arguments. */
#ifndef AFSM_FORMATS_OBJ_LINES_H
#define AFSM_FORMATS_OBJ_LINES_H

#include <stdbool.h>
#include <stddef.h>

#define BLANKS " \t\f\v"

typedef struct obj_line {
    char *next;       /* the text that is left */
    size_t number;    /* of the file's line that this one ends on */
    bool joins_lines; /* in OBJ, but not in MTL, where a path may end in a backslash */
    char *keyword;
    char *rest; /* without blanks at either end */
} obj_line;

/* Takes the next line that is not blank, and ends its two parts with zeros. A backslash at the end
 * of a line joins the next to it, unless this one is a comment. A "#" between blanks starts a
 * comment too; names may have one beside a letter or a digit. Returns false at the end. */
bool take_obj_line(obj_line *line);

#endif
