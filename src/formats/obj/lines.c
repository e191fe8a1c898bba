#include "formats/obj/lines.h"

#include <string.h>

static char *trimmed_end(const char *start, char *end)
{
    while (end > start && strchr(BLANKS, end[-1]))
        end--;
    return end;
}

bool take_obj_line(obj_line *line)
{
    while (*line->next) {
        char *start = line->next + strspn(line->next, BLANKS);
        char *end = NULL;
        for (bool goes_on = true; goes_on; line->number++) {
            char *line_end = line->next + strcspn(line->next, "\n");
            end = trimmed_end(start, line_end);
            line->next = line_end + (*line_end == '\n');
            goes_on =
                line->joins_lines && end > start && end[-1] == '\\' && *start != '#' && *line_end;
            if (goes_on)
                end[-1] = *line_end = ' ';
        }
        if (end == start)
            continue;
        *end = '\0';
        for (char *mark = start; (mark = strchr(mark + 1, '#'));) {
            if (strchr(BLANKS, mark[-1]) && strchr(BLANKS, mark[1])) {
                *trimmed_end(start, mark) = '\0';
                break;
            }
        }
        char *gap = start + strcspn(start, BLANKS);
        line->keyword = start;
        line->rest = gap + strspn(gap, BLANKS);
        *gap = '\0';
        return true;
    }
    return false;
}
