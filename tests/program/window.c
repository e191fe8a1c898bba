#include "window.h"

/* Shell functions for the scripts. They wait for what the viewer shows in its title and says
 * on standard error, never for a fixed time. */
static const char prelude[] =
    "set -e\n"
    "soon() { for _ in $(seq 400); do if eval \"$1\" >/dev/null 2>&1; then return; fi; sleep 0.05; "
    "done; echo \"never: $1\" >&2; cat log >&2; exit 1; }\n"
    "title() { soon \"xdotool getwindowname $window | grep '$1'\"; }\n"
    "start() { afsm view --size 640x400 --frames 2 --stats stats.json \"$@\" 2>log & viewer=$!\n"
    "  trap 'kill $viewer 2>/dev/null || true' EXIT\n"
    "  soon 'xdotool search --name 2.of.2'; window=$(xdotool search --name 2.of.2)\n"
    "  xdotool windowfocus --sync $window; forget; }\n"
    "at() { xdotool mousemove --window $window $1 $2; }\n"
    /* The viewer sets its title only when it changes, so this one stays until it has drawn anew. */
    "forget() { xdotool set_window --name old $window; }\n"
    "settle() { title '2 of 2'; forget; }\n"
    "drag() { at $2 $3; xdotool mousedown $1; at $4 $5; title afsm; xdotool mouseup $1; settle; }\n"
    "saved=0; save() { saved=$((saved + 1)); xdotool key ctrl+shift+s; soon \"grep 'saved "
    "afsm-00$saved.json' log\"; }\n"
    "press() { at $1 $2; xdotool click 1; }\n"
    "shot() { xwd -silent -id $window | tail -c $((640 * 400 * 4)) >$1; }\n"
    "ticks() { awk '{print $14 + $15}' /proc/$viewer/stat; }\n"
    "idle() { soon 'before=$(ticks); sleep 0.5; test $before = $(ticks)'; }\n"
    /* D discards any edits. */
    "stop() { xdotool key Escape d; wait $viewer; }\n";

bool drive(const char *script)
{
    if (shell("command -v xvfb-run && command -v xdotool") != 0) {
        note_skipped("the viewer", "it needs xvfb and xdotool");
        return false;
    }
    put_text("square.obj", SQUARE_OBJ);
    put_text("floor.obj", FLOOR_OBJ);
    put_text("prelude.sh", prelude);
    put_text("script.sh", script);
    RUN("cat prelude.sh script.sh >all.sh && xvfb-run -a -s '-screen 0 1400x900x24 -noreset' bash "
        "all.sh");
    return true;
}

const json_t *saved_scene(int number)
{
    char name[32];
    (void)snprintf(name, sizeof name, "afsm-%03d.json", number);
    return json_of(name);
}

const json_t *saved_light(int number, size_t index)
{
    return json_array_get(json_object_get(saved_scene(number), "lights"), index);
}

void expect_near(dvec3 found, double x, double y, double z, double tolerance)
{
    ck_assert_msg(dvec3_length(dvec3_sub(found, dvec3_make(x, y, z))) < tolerance, "(%g, %g, %g)",
                  found.x, found.y, found.z);
}

const json_t *saved_instance(int number, size_t index)
{
    return json_array_get(json_object_get(saved_scene(number), "instances"), index);
}

dvec3 vector_in(const json_t *object, const char *key)
{
    dvec3 v = {0};
    ck_assert_int_eq(json_unpack(json_object_get(object, key), "[FFF]", &v.x, &v.y, &v.z), 0);
    return v;
}

dvec3 saved_camera(int number, const char *key)
{
    return vector_in(json_object_get(saved_scene(number), "camera"), key);
}

unsigned shot_pixel(const char *name, int x, int y)
{
    const uint8_t *pixel = (const uint8_t *)text_of(name) + 4 * (size_t)(640 * y + x);
    return (unsigned)(pixel[2] << 16 | pixel[1] << 8 | pixel[0]);
}
