#include "viewer/pacing.h"
#include "base/portable.h"

#include <math.h>

/* What one turn of the loop may take. */
#define TURN_SECONDS 0.08
#define LEVELS 8

/* From the best to the quickest. */
static const preview_detail details[MOTION_KINDS][LEVELS] = {
    [CAMERA_MOTION] = {{1, 1}, {1, 2}, {2, 1}, {3, 1}, {3, 2}, {4, 2}, {6, 2}, {10, 2}},
    [LIGHT_MOTION] = {{1, 1}, {1, 2}, {1, 3}, {1, 4}, {1, 5}, {1, 6}, {1, 8}, {1, 12}}};

pacing pacing_start(void)
{
    return (pacing){{{.level = 3}, {.level = 2}}, .band_rows = 48};
}

preview_detail pacing_detail(const pacing *p, motion_kind kind)
{
    return details[kind][p->motions[kind].level];
}

/* Both OpenGL's work and the library's have a part that no smaller picture saves. */
static double foreseen_seconds(preview_detail now, preview_detail next, double seconds,
                               double opengl_seconds)
{
    double finer = (double)now.divisor / next.divisor;
    return opengl_seconds * pow(finer, 1.4) +
           (seconds - opengl_seconds) * pow(finer * now.shadow_step / next.shadow_step, 1.2);
}

void pacing_after_preview(pacing *p, motion_kind kind, double seconds, double opengl_seconds)
{
    motion_record *m = &p->motions[kind];
    const preview_detail *now = &details[kind][m->level];
    if (!m->has_begun) {
        m->has_begun = true;
        return;
    }
    m->frames++;
    m->seconds += seconds;
    m->opengl_seconds += opengl_seconds;
    m->divisors += now->divisor;
    m->shadow_divisors += now->divisor * now->shadow_step;
    /* One slow turn is often only the change of size itself. */
    bool is_slow = seconds > 1.2 * TURN_SECONDS;
    m->was_slow = is_slow && !m->was_slow;
    if (is_slow && !m->was_slow && m->level + 1 < LEVELS &&
        foreseen_seconds(*now, now[1], seconds, opengl_seconds) < 0.92 * seconds)
        m->level++;
    else if (m->level > 0 &&
             foreseen_seconds(*now, now[-1], seconds, opengl_seconds) < TURN_SECONDS)
        m->level--;
}

void pacing_after_band(pacing *p, double seconds, int height)
{
    p->band_rows = min_d(max_d(p->band_rows * sqrt(1.5 * TURN_SECONDS / seconds), 8), height);
}
