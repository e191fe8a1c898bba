/* afsm view, its camera, its tools, and its loop. */
#include "window.h"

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
    ck_assert_double_eq_tol(saved_camera(1, "eye").x, 8 * sin(0.6), 1e-9);
    ck_assert_double_eq_tol(saved_camera(2, "eye").x, 0.88 * 8 * sin(0.6), 1e-9);
    ck_assert_double_gt(saved_camera(3, "eye").y, saved_camera(2, "eye").y + 0.5);
    ck_assert_double_lt(saved_camera(4, "eye").z, saved_camera(3, "eye").z);
    /* F frames the square, whose radius is the root of 2, and not its floor. */
    ck_assert_double_eq_tol(dvec3_length(dvec3_sub(saved_camera(5, "eye"), dvec3_make(0, 1, 0))),
                            sqrt(2) / sin(M_PI / 8), 1e-6);
    ck_assert_double_gt(
        json_number_value(json_object_get(json_of("stats.json"), "moving_frames_per_second")), 0);
}

TEST(lights_are_dragged_added_and_removed_and_the_saved_scene_renders_the_same)
{
    if (!drive("start " SCENE " --pixel-jitter\n"
               "drag 1 522 111 582 111; save\n"
               "xdotool key l; settle; at 500 300; xdotool click 1; title pixels; forget; save\n"
               "xdotool windowsize $window 600 380; settle; xdotool key p; soon 'grep afsm-001.png "
               "log'\n"
               "press 400 40; xdotool key Delete; settle; save; stop\n"))
        return;
    ck_assert_double_eq_tol(vector_in(saved_light(1, 0), "position").x, 2.98, 0.02);
    ck_assert_double_eq(saved_camera(1, "eye").z, 8);
    ck_assert(saved_light(2, 1) && !saved_light(2, 2));
    ck_assert(saved_light(3, 0) && !saved_light(3, 1));
    RUN("afsm render afsm-002.json --size 600x380 --frames 2 -o again.png");
    ck_assert_double_eq(picture_difference(picture_of("afsm-001.png"), picture_of("again.png")), 0);
}

TEST(a_click_just_before_the_viewer_goes_idle_is_not_lost)
{
    /* The delays sweep the turns that follow a move of the mouse. While the viewer is stopped, the
     * press and the release on Remove queue up, as they do during a slow turn. */
    if (!drive("start floor.obj --light point:0,2,0 --samples 1\n"
               "for delay in $(seq -w 0 8 56); do\n"
               "  at 114 212; xdotool key l; settle; sleep 0.3; at " REMOVE_BUTTON
               "; sleep 0.0$delay\n"
               "  kill -STOP $viewer; xdotool click 1; kill -CONT $viewer; settle\n"
               "done; save; stop\n"))
        return;
    ck_assert(saved_light(1, 0) && !saved_light(1, 1));
}

TEST(a_file_that_fails_to_load_leaves_the_scene_and_a_converged_viewer_is_idle)
{
    if (!drive("start " SCENE "\n"
               "open() { xdotool key ctrl+o; xdotool type $1; xdotool key Return; }\n"
               "echo 'v 0 0 0' >bad.obj; open bad.obj; soon 'grep bad.obj: log'\n"
               "title 'square (2 of 2'; forget; xdotool key f; settle\n"
               "open floor.obj; soon 'grep opened log'; title 'floor (2 of 2'\n"
               "idle; save; stop\n"))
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

TEST(dragging_a_light_keeps_the_full_size_and_the_stats_tell_of_opengl)
{
    if (!drive("start " SCENE "\n"
               "at 400 300; xdotool keydown ctrl mousedown 1 keyup ctrl\n"
               "for x in 420 440 460; do at $x 300; title afsm; forget; sleep 0.3; done\n"
               "xdotool mouseup 1; save; stop\n"))
        return;
    ck_assert_double_eq_tol(vector_in(saved_light(1, 0), "position").x, 2.98, 0.02);
    const json_t *motion = json_object_get(json_of("stats.json"), "light_motion");
    ck_assert_double_eq(json_number_value(json_object_get(motion, "divisor")), 1);
    ck_assert_double_gt(json_number_value(json_object_get(motion, "opengl_ms")), 0);
}

/* A new title is an event, and so is a move of the mouse over the picture. */
TEST(events_that_change_nothing_redraw_nothing)
{
    if (!drive("start " SCENE "; idle\n"
               "for i in $(seq 100); do forget; at $((300 + i)) 200; done; stop\n"))
        return;
    ck_assert_int_lt(json_integer_value(json_object_get(json_of("stats.json"), "redraws")), 50);
}

/* Debian 12 has GLFW for Wayland in a package that excludes the usual one, so .ci/run unpacks it.
 */
TEST(under_wayland_a_finished_picture_is_not_redrawn)
{
    if (shell("command -v weston") != 0) {
        note_skipped("the viewer under Wayland", "it needs weston");
        return;
    }
    /* GLFW 3.4 needs a seat, which Weston has under X11 but not headless. */
    if (!drive("export XDG_RUNTIME_DIR=$(mktemp -d)\n"
               "weston --backend=x11-backend.so --use-pixman --socket=own >log 2>&1 & weston=$!\n"
               "trap 'kill $viewer $weston 2>/dev/null; rm -rf $XDG_RUNTIME_DIR' EXIT; set +e\n"
               "soon 'test -S $XDG_RUNTIME_DIR/own'\n"
               "env -u DISPLAY WAYLAND_DISPLAY=own LD_LIBRARY_PATH=$AFSM_TEST_WAYLAND_GLFW "
               "afsm view square.obj --size 320x200 --frames 1 2>log & viewer=$!\n"
               "soon 'grep cannot log || { before=$(ticks); sleep 1; test $before -gt 0 -a $before "
               "= $(ticks); }'\n"))
        return;
    if (strstr(text_of("log"), "cannot open a window") && !getenv("AFSM_TEST_WAYLAND_GLFW"))
        note_skipped("the viewer under Wayland", "this GLFW is built for X11 alone");
    else
        ck_assert_str_eq(text_of("log"), "");
}
