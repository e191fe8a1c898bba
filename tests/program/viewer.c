/* afsm view, in a real window under Xvfb, driven by real input events. */
#include "harness.h"

/* Shell functions for the scripts below. They wait for what the viewer shows in its title and says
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
    "saved=0; save() { saved=$((saved + 1)); xdotool key ctrl+s; soon \"grep 'saved "
    "afsm-00$saved.json' log\"; }\n"
    "stop() { xdotool key Escape; wait $viewer; }\n";

#define SCENE "square.obj floor.obj --camera 0,3,8,0,1,0 --light sphere:2,2.5,0,0.3 --samples 128"

static bool drive(const char *script)
{
    if (shell("command -v xvfb-run && command -v xdotool") != 0) {
        note_skipped("the viewer", "it needs xvfb and xdotool");
        return false;
    }
    put_text("square.obj", SQUARE_OBJ);
    put_text("floor.obj", FLOOR_OBJ);
    put_text("prelude.sh", prelude);
    put_text("script.sh", script);
    RUN("cat prelude.sh script.sh >all.sh && xvfb-run -a -s '-screen 0 800x600x24 -noreset' bash "
        "all.sh");
    return true;
}

static double number_in(const json_t *object, const char *key, size_t index)
{
    return json_number_value(json_array_get(json_object_get(object, key), index));
}

static double eye_of(const char *file, size_t axis)
{
    return number_in(json_object_get(json_of(file), "camera"), "eye", axis);
}
static const json_t *lights_of(const char *file)
{
    return json_object_get(json_of(file), "lights");
}

TEST(without_a_display_it_points_to_render)
{
    expect_status(1, "afsm render", "env -u DISPLAY -u WAYLAND_DISPLAY afsm view");
}

TEST(the_mouse_and_keys_move_the_camera)
{
    if (!drive("start " SCENE "\n"
               "drag 1 500 300 400 300; save\n"
               "xdotool click 4; settle; save\n"
               "drag 3 500 300 500 350; save\n"
               "xdotool keydown w; title moving; xdotool keyup w; settle; save\n"
               "xdotool key f; settle; save; stop\n"))
        return;
    ck_assert_double_eq_tol(eye_of("afsm-001.json", 0), 8 * sin(0.6), 1e-9);
    ck_assert_double_eq_tol(eye_of("afsm-002.json", 0), 0.88 * 8 * sin(0.6), 1e-9);
    ck_assert_double_gt(eye_of("afsm-003.json", 1), eye_of("afsm-002.json", 1) + 0.5);
    ck_assert_double_lt(eye_of("afsm-004.json", 2), eye_of("afsm-003.json", 2));
    ck_assert_double_gt(eye_of("afsm-005.json", 2), 20);
    ck_assert_double_gt(
        json_number_value(json_object_get(json_of("stats.json"), "moving_frames_per_second")), 0);
}

TEST(lights_are_dragged_added_and_removed_and_the_saved_scene_renders_the_same)
{
    /* The light is at (442, 111) in the window, and the panel's Remove button at (80, 160). */
    if (!drive("start " SCENE " --pixel-jitter\n"
               "drag 1 442 111 502 111; save\n"
               "xdotool key l; settle; at 500 300; xdotool click 1; title pixels; forget; save\n"
               "xdotool windowsize $window 600 380; settle; xdotool key p; soon 'grep afsm-001.png "
               "log'\n"
               "at 80 160; xdotool click 1; settle; save; stop\n"))
        return;
    ck_assert_double_eq_tol(number_in(json_array_get(lights_of("afsm-001.json"), 0), "position", 0),
                            2.98, 0.02);
    ck_assert_double_eq(eye_of("afsm-001.json", 2), 8);
    ck_assert_uint_eq(json_array_size(lights_of("afsm-002.json")), 2);
    ck_assert_uint_eq(json_array_size(lights_of("afsm-003.json")), 1);
    RUN("afsm render afsm-002.json --size 600x380 --frames 2 -o again.png");
    ck_assert_double_eq(picture_difference(picture_of("afsm-001.png"), picture_of("again.png")), 0);
}

TEST(a_click_just_before_the_viewer_goes_idle_is_not_lost)
{
    /* The delays sweep the turns that follow a move of the mouse. While the viewer is stopped, the
     * press and the release on Remove queue up, as they do during a slow turn. */
    if (!drive("start floor.obj --light point:0,2,0 --samples 1\n"
               "for delay in $(seq -w 0 8 56); do\n"
               "  at 82 160; xdotool key l; settle; sleep 0.3; at 80 160; sleep 0.0$delay\n"
               "  kill -STOP $viewer; xdotool click 1; kill -CONT $viewer; settle\n"
               "done; save; stop\n"))
        return;
    ck_assert_uint_eq(json_array_size(lights_of("afsm-001.json")), 1);
}

TEST(a_file_that_fails_to_load_leaves_the_scene_and_a_converged_viewer_is_idle)
{
    /* The text field keeps the keyboard for a turn or two, so F is pressed until it is heard. */
    if (!drive(
            "start " SCENE "\n"
            "open() { xdotool key ctrl+o; sleep 2; xdotool type $1; sleep 1; xdotool key Return; "
            "}\n"
            "echo 'v 0 0 0' >bad.obj; open bad.obj; soon 'grep bad.obj: log'\n"
            "soon 'xdotool key f; sleep 0.2; xdotool getwindowname $window | grep square'; settle\n"
            "open floor.obj; soon 'grep opened log'; title 'floor (2 of 2'\n"
            "ticks() { awk '{print $14 + $15}' /proc/$viewer/stat; }\n"
            "soon 'before=$(ticks); sleep 0.5; test $before = $(ticks)'; save; stop\n"))
        return;
    ck_assert_uint_eq(json_array_size(json_object_get(json_of("afsm-001.json"), "meshes")), 1);
}

TEST(playing_moves_instances_and_lights)
{
    if (!drive("start\nxdotool key space; title moving; sleep 0.3; xdotool key space; settle\n"
               "save; xdotool key p; soon 'grep afsm-001.png log'; stop\n"))
        return;
    RUN("afsm render afsm-001.json --size 640x400 --frames 2 -o same.png && afsm render "
        "afsm-001.json --time 0 --size 640x400 --frames 2 -o start.png");
    ck_assert_double_eq(picture_difference(picture_of("afsm-001.png"), picture_of("same.png")), 0);
    ck_assert_double_gt(picture_difference(picture_of("afsm-001.png"), picture_of("start.png")),
                        0.5);
}

TEST(patches_are_dragged_and_placed_and_a_clicked_instance_is_counted)
{
    /* The square hides the patches from each other, until the upper one is dragged below it. */
    if (!drive(
            "start " SCENE " --from 0,0,0,0,0,0.1,0.1,0,0 --to 0,2,0,0.1,0,0,0,0,0.1\n"
            "xdotool key h v; title 'frames)$'; xdotool key v; title ', 0 rays'\n"
            "at 320 141; xdotool mousedown 1; at 320 230; title '1048576 rays'; xdotool mouseup 1\n"
            "at 320 197; xdotool key k; title ', 0 rays'\n"
            "at 500 300; xdotool click 1; title pixels; xdotool getwindowname $window >title; "
            "stop\n"))
        return;
    RUN("afsm count square.obj floor.obj --camera 0,3,8,0,1,0 --size 640x400 | awk 'NR == 2 "
        "{printf \": %%d pixels\", $1}'");
    ck_assert_msg(strstr(text_of("title"), text_of("out")), "%s", text_of("title"));
}
