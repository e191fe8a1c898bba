/* afsm view: its panel, its dialogues, and the ways to reach a light or a view. */
#include "window.h"

TEST(a_light_out_of_sight_is_fetched_by_its_marker)
{
    /* Far to the right, and then behind the eye. The markers are 18 from the edges. */
    if (!drive("start floor.obj --camera 0,3,8,0,3,0 --light point:90,3,0 --light point:0,9,20\n"
               "drag 1 622 200 400 200; drag 1 400 18 400 100; save; stop\n"))
        return;
    expect_near(vector_in(saved_light(1, 0), "position"), 0, 3, 0, 1e-6);
    expect_near(vector_in(saved_light(1, 1), "position"), 0, 3 + 3 * tan(M_PI / 8), 2, 1e-6);
}

TEST(a_position_is_typed_and_one_past_the_limits_is_not_taken)
{
    if (!drive("start " SCENE "\n"
               "enter() { at " X_FIELD
               "; xdotool keydown ctrl click 1 keyup ctrl; xdotool type -- $1; "
               "xdotool key Return; }\n"
               "enter -1.25; settle; save; enter 1e99; save; stop\n"))
        return;
    expect_near(vector_in(saved_light(1, 0), "position"), -1.25, 2.5, 0, 1e-12);
    /* A field takes each keystroke, and so has had 1e9. */
    expect_near(vector_in(saved_light(2, 0), "position"), 1e9, 2.5, 0, 1e-12);
}

TEST(a_new_light_is_in_front_of_the_wall_under_the_cursor)
{
    if (!drive("printf 'v -9 0 7\\nv 9 0 7\\nv 9 9 7\\nv -9 9 7\\nf 1 2 3 4\\n' >wall.obj\n"
               "start wall.obj floor.obj --camera 0,3,8,0,3,0 --light point:0,1,9\n"
               "at 500 200; xdotool key l; settle; save; stop\n"))
        return;
    expect_near(vector_in(saved_light(1, 1), "position"), 0.375 * tan(M_PI / 8), 3, 7.25, 1e-4);
}

TEST(a_double_click_orbits_about_a_point_and_home_goes_back)
{
    if (!drive("start floor.obj --camera 0,4,4,0,0,0 --light point:0,9,0\n"
               "at 500 200; xdotool click --repeat 2 --delay 1 1; title moving; settle; save\n"
               "xdotool key Home; settle; save; stop\n"))
        return;
    expect_near(saved_camera(1, "target"), 0.5 * sqrt(32) * tan(M_PI / 8), 0, 0, 0.04);
    expect_near(saved_camera(1, "eye"), 0, 4, 4, 1e-12);
    expect_near(saved_camera(2, "target"), 0, 0, 0, 1e-12);
}

TEST(the_demo_is_framed_without_its_ground_and_the_menu_opens_another)
{
    if (!drive("start; xdotool key f; settle; save\n"
               "press " DEMOS_BUTTON "; press 110 52; title 'colours (2 of 2'; save\n"
               "xdotool key p; soon 'grep afsm-001.png log'; stop\n"))
        return;
    ck_assert_double_lt(dvec3_length(saved_camera(1, "eye")), 30);
    RUN("afsm render afsm-002.json --size 640x400 --frames 2 -o again.png");
    ck_assert_double_eq(picture_difference(picture_of("afsm-001.png"), picture_of("again.png")), 0);
}

TEST(exact_goes_to_the_lights_that_can_take_it_and_names_the_others)
{
    if (!drive("start " SCENE " --light rect:-2,4,0,1,0,0,0,0,1\n"
               "press " EXACT_SWITCH "; settle; grep 'light 1 (sphere) keeps its samples' log\n"
               "save; xdotool key p; soon 'grep afsm-001.png log'; stop\n"))
        return;
    expect_status(0, "keeps its samples",
                  "afsm render afsm-001.json --size 640x400 --frames 2 -o again.png");
    ck_assert_double_eq(picture_difference(picture_of("afsm-001.png"), picture_of("again.png")), 0);
    RUN("afsm render " SCENE
        " --light rect:-2,4,0,1,0,0,0,0,1 --size 640x400 --frames 2 -o plain.png");
    ck_assert_double_gt(picture_difference(picture_of("plain.png"), picture_of("again.png")), 0);
}

TEST(a_red_message_goes_with_the_next_change)
{
    if (!drive("start " SCENE "\n"
               "xdotool key ctrl+o; xdotool type gone.obj; xdotool key Return; settle; idle\n"
               "shot before; sleep 1; xdotool key Home; settle; idle; shot after; stop\n"))
        return;
    ck_assert_uint_lt(shot_pixel("before", 628, 388) >> 16, 40);
    ck_assert_uint_gt(shot_pixel("after", 628, 388) >> 16, 100);
}

TEST(after_a_shortcut_a_slider_slides_and_esc_closes_a_list_first)
{
    if (!drive("start " SCENE "; save\n"
               "drag 1 " EXPOSURE_SLIDER " 158 140; save\n"
               "press " SHAPE_LIST "; xdotool key Escape F1 Escape ctrl+o Escape\n"
               "press " GROUND_SWITCH "; settle; save; stop\n"))
        return;
    ck_assert_str_eq(json_string_value(json_object_get(saved_scene(1), "exposure")), "auto");
    ck_assert_double_eq(json_number_value(json_object_get(saved_scene(2), "exposure")), 6);
    ck_assert(json_is_false(json_object_get(saved_scene(2), "ground")) &&
              json_is_true(json_object_get(saved_scene(3), "ground")));
}

TEST(the_browser_walks_folders_and_takes_a_pasted_path)
{
    /* Its rows are 14 high, from "../" at y = 90, and it leaves out what is no model. */
    if (!drive(
            "mkdir inner; cp floor.obj inner/deep.obj; touch inner/a.txt; start " SCENE "\n"
            "xdotool key ctrl+o; press 200 104; sleep 0.4; xdotool click --repeat 2 --delay 1 1\n"
            "title 'deep (2 of 2'\n"
            "printf %s $PWD/square.obj | xclip -selection clipboard 2>/dev/null >&2\n"
            "xdotool key ctrl+o ctrl+v Return; title 'square (2 of 2'; save; stop\n"))
        return;
    ck_assert(json_is_true(json_object_get(saved_scene(1), "ground")));
}

/* Nobody writes to the pipe, so reading it takes for ever. */
TEST(loading_shows_and_can_be_cancelled)
{
    if (!drive(
            "mkfifo slow.obj; start " SCENE "\n"
            "xdotool key ctrl+o; xdotool type slow.obj; xdotool key Return; title 'loading slow'\n"
            "xdotool key Escape; title 'square (2 of 2'; grep 'slow was cancelled' log\n"
            "test -z \"$(cat /proc/$viewer/task/*/children)\"; save; stop\n"))
        return;
    ck_assert_uint_eq(json_array_size(json_object_get(saved_scene(1), "meshes")), 2);
}

TEST(the_panel_takes_a_quarter_and_a_heat_map_has_its_legend)
{
    if (!drive("start " SCENE "; press " VIEW_LIST
               "; press 70 131; settle; idle; shot heat; stop\n"))
        return;
    ck_assert(shot_pixel("heat", 158, 41) != 0 && shot_pixel("heat", 160, 41) == 0);
    /* From dark blue to pale yellow. */
    ck_assert_uint_lt(shot_pixel("heat", 183, 370) >> 16, 30);
    ck_assert_uint_gt(shot_pixel("heat", 365, 370) >> 8 & 255, 240);
}

TEST(on_a_dense_display_the_panel_is_twice_as_large)
{
    if (!drive("echo 'Xft.dpi: 192' | xrdb -nocpp -merge; start " SCENE "\n"
               "press 26 185; settle; save; stop\n"))
        return;
    ck_assert(json_is_true(json_object_get(saved_scene(1), "ground")));
}

TEST(the_viewpoint_goes_in_and_out_with_its_light)
{
    put_text("room.json", "{\"version\": 1, \"meshes\": [{\"name\": \"a\", \"shape\": \"box\"}], "
                          "\"instances\": [{\"mesh\": \"a\"}]}");
    if (!drive("start room.json; xdotool key i; settle; save; xdotool key i; settle; save; stop\n"))
        return;
    for (int number = 1; number <= 2; number++) {
        ck_assert((dvec3_max_norm(saved_camera(number, "eye")) < 1) == (number == 1));
        ck_assert((dvec3_max_norm(vector_in(saved_light(number, 0), "position")) < 1) ==
                  (number == 1));
        ck_assert_ptr_null(saved_light(number, 1));
    }
}
