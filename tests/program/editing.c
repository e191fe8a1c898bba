/* afsm view: selecting and editing objects and lights, undo, and saving. */
#include "base/transform.h"
#include "window.h"

/* The square's middle is at (400, 200), and this light is at (278, 111). */
#define LIT_FROM_LEFT "square.obj floor.obj --camera 0,3,8,0,1,0 --samples 64 --light "
#define ROOM LIT_FROM_LEFT "sphere:-2,2.5,0,0.3"
#define PICK_SQUARE "press 420 205\n"
/* The size of a pixel at the square's middle. */
#define PIXEL (sqrt(68) * tan(M_PI / 8) / 200)

static transform saved_place(int number, size_t index)
{
    transform t = {{0}};
    const json_t *rows = json_object_get(saved_instance(number, index), "matrix");
    ck_assert_ptr_nonnull(rows);
    for (size_t i = 0; i < 12; i++)
        t.m[i] = json_number_value(json_array_get(json_array_get(rows, i / 4), i % 4));
    return t;
}

static dvec3 saved_corner(int number, size_t index, double x, double z)
{
    return dvec3_transform(saved_place(number, index).m, dvec3_make(x, 1, z));
}

static bool are_same_files(int first, int second)
{
    return shell("cmp afsm-%03d.json afsm-%03d.json", first, second) == 0;
}

static void expect_saved_scene_to_give_the_picture(int number)
{
    RUN("afsm render afsm-%03d.json --size 640x400 --frames 2 -o again.png", number);
    ck_assert_double_lt(picture_difference(picture_of("afsm-001.png"), picture_of("again.png")),
                        0.01);
}

#define PICTURE "idle; xdotool key p; soon 'grep afsm-001.png log'\n"

TEST(the_gizmo_moves_turns_and_scales_and_each_step_is_undone_and_redone)
{
    /* The ring about z faces the eye, and passes (447, 155) and (353, 155). */
    if (!drive("start " ROOM "\n" PICK_SQUARE "xdotool key x; drag 1 440 200 480 200; save\n"
               "press " TURN_BUTTON "; drag 1 445 155 355 155; save\n"
               "xdotool key m; drag 1 440 200 470 260; save\n" PICTURE
               "xdotool key ctrl+z; settle; save; press " UNDO_BUTTON "; settle; save\n"
               "press " REDO_BUTTON "; settle; xdotool key ctrl+y; settle; save; stop\n"))
        return;
    expect_near(saved_corner(1, 0, 1, 1), 2, 1, 1, 1e-9);
    expect_near(saved_corner(2, 0, 1, 1), 0, 3, 1, 1e-9);
    dvec3 moved = saved_corner(3, 0, 1, 1);
    expect_near(moved, 30 * PIXEL, 3, 1, 0.03);
    ck_assert_double_eq_tol(moved.y, 3, 1e-9);
    ck_assert(are_same_files(4, 2) && are_same_files(5, 1) && are_same_files(6, 3));
    expect_saved_scene_to_give_the_picture(3);
}

TEST(an_object_of_a_file_is_listed_hidden_copied_placed_and_deleted_by_itself)
{
    put_text("both.obj", "o square\n" SQUARE_OBJ
                         "o floor\nv -9 0 -9\nv 9 0 -9\nv 9 0 9\nv -9 0 9\nf 5 6 7 8\n");
    /* The list has nothing, the light, the file, and then its objects. */
    if (!drive("start both.obj --camera 0,3,8,0,1,0 --samples 64 --light sphere:-2,2.5,0,0.3\n"
               "press " OBJECTS_BUTTON "; press " OBJECT_LIST "; press 560 93\n"
               "press " VISIBLE_SWITCH "; settle; save; xdotool key b; settle\n"
               "press " DUPLICATE_BUTTON "; settle; save\n"
               "at " OBJECT_X_FIELD "; xdotool keydown ctrl click 1 keyup ctrl type -- -3\n"
               "xdotool key Return; settle; xdotool key ctrl+d; settle; press " DELETE_BUTTON
               "; settle\n" PICK_SQUARE "xdotool key Delete; settle; save\n" PICTURE "stop\n"))
        return;
    RUN("afsm count afsm-001.json --size 64x40 | awk '$1 > 0 {print $2, $3}'");
    ck_assert_str_eq(text_of("out"), "mesh 1\n");
    ck_assert(json_is_true(json_object_get(saved_instance(1, 1), "hidden")));
    ck_assert_str_eq(json_string_value(json_object_get(saved_instance(2, 2), "object")), "square");
    expect_near(saved_corner(2, 2, 0, 0), 2.2, 1, 0, 1e-9);
    ck_assert_ptr_null(saved_instance(3, 2));
    put_text("p.xyz", "0 0.5 0\n-3 0.5 0\n-0.8 0.5 0\n0 -1 0\n");
    RUN("afsm query afsm-003.json --points p.xyz --light sun:0,1,0 | xargs");
    ck_assert_str_eq(text_of("out"), "1 0 1 0\n");
    expect_saved_scene_to_give_the_picture(3);
}

TEST(an_object_is_kept_from_one_lights_shadow_and_a_light_is_shown_alone)
{
    /* The square shades the floor at (470, 260) from the first light, and at (330, 260) from the
     * second.
     */
    if (!drive("start " ROOM " --light sphere:2,2.5,0,0.3 --show visibility\n" PICK_SQUARE
               "press " SHADES_SWITCH "; settle; save; idle; shot both\n"
               "xdotool key n; settle; idle; shot first\n"
               "press 70 230; press 70 263; settle; idle; shot second\n"
               "press " SOLO_SWITCH "; settle; idle; shot again; stop\n"))
        return;
    ck_assert_uint_eq(shot_pixel("both", 490, 260), 0xffffff);
    ck_assert_uint_eq(shot_pixel("both", 310, 260), 0xbcbcbc);
    ck_assert_uint_eq(shot_pixel("first", 310, 260), 0xffffff);
    ck_assert_uint_eq(shot_pixel("second", 310, 260), 0);
    ck_assert_uint_eq(shot_pixel("again", 310, 260), 0xbcbcbc);
    ck_assert_ptr_null(json_object_get(saved_light(1, 1), "caster_mask"));
}

static dvec3 saved_axis(int number, size_t index)
{
    dvec3 axis = {0};
    ck_assert_int_eq(
        json_unpack(json_array_get(json_object_get(saved_light(number, 0), "axes"), index), "[FFF]",
                    &axis.x, &axis.y, &axis.z),
        0);
    return axis;
}

TEST(a_light_is_aimed_textured_scaled_and_given_a_cone_and_a_range)
{
    put_picture("red.png", (image){1, 1, (uint8_t[]){255, 0, 0, 255}});
    if (!drive("start " LIT_FROM_LEFT "rect:-2,2.5,0,0.3,0,0,0,0,0.3\n"
               "press " AIM_BUTTON "; settle; save\n"
               "press " TEXTURE_BUTTON "; xdotool type red.png; xdotool key Return; settle; save\n"
               "press " PLAIN_BUTTON "; settle; drag 1 70 374 158 374\n"
               "press " SPOT_SWITCH "; settle; drag 1 70 374 158 374; drag 1 70 392 1 392\n"
               "at 400 300; xdotool key c; settle; save\n"
               "press 278 111; xdotool key x; drag 1 278 111 366 111; save\n"
               "xdotool key ctrl+d; settle; press " OBJECTS_BUTTON
               " ; xdotool key ctrl+z ctrl+z; settle; save; stop\n"))
        return;
    dvec3 front = dvec3_normalize(dvec3_cross(saved_axis(1, 0), saved_axis(1, 1)));
    expect_near(front, 0.8, -0.6, 0, 0.03);
    ck_assert_str_eq(json_string_value(json_object_get(saved_light(2, 0), "texture")), "red.png");
    const json_t *spot = saved_light(3, 0);
    const json_t *cone = json_object_get(spot, "cone");
    ck_assert_ptr_null(json_object_get(spot, "texture"));
    ck_assert_double_eq_tol(json_number_value(json_object_get(spot, "range")), 4 * sqrt(68), 1e-9);
    ck_assert(json_number_value(json_object_get(cone, "outer")) == 90 &&
              json_number_value(json_object_get(cone, "inner")) == 0);
    /* The ray through (400, 300) meets the floor at z = 1.81. */
    dvec3 wanted = dvec3_normalize(dvec3_make(2, -2.5, 1.81));
    expect_near(vector_in(cone, "direction"), wanted.x, wanted.y, wanted.z, 0.02);
    ck_assert_double_eq_tol(dvec3_length(saved_axis(4, 0)), 0.6, 1e-9);
    ck_assert(are_same_files(5, 3));
}

TEST(a_file_is_added_and_taken_back_and_one_that_fails_changes_nothing)
{
    if (!drive("start floor.obj --camera 0,3,8,0,1,0 --samples 64 --light point:-2,2.5,0\n"
               "xdotool key ctrl+i; xdotool type gone.obj; xdotool key Return; soon 'grep "
               "gone.obj: log'; settle\n"
               "xdotool key o; press " ADD_FILE_BUTTON
               "; xdotool type square.obj; xdotool key Return\n"
               "soon 'grep added log'; settle; drag 1 440 200 470 200; save\n" PICTURE
               "xdotool key ctrl+z ctrl+z; settle; save; stop\n"))
        return;
    expect_near(saved_corner(1, 1, 0, 0), 30 * PIXEL, 1, 0, 1e-9);
    expect_saved_scene_to_give_the_picture(1);
    ck_assert_uint_eq(json_array_size(json_object_get(saved_scene(2), "meshes")), 1);
    ck_assert_ptr_null(saved_instance(2, 1));
}

/* What a window manager sends for the close button. */
static const char close_script[] =
    "import ctypes as c, sys\n"
    "x = c.CDLL('libX11.so.6')\n"
    "x.XOpenDisplay.restype = c.c_void_p\n"
    "d, w = c.c_void_p(x.XOpenDisplay(None)), int(sys.argv[1])\n"
    "atoms = [x.XInternAtom(d, name, 0) for name in (b'WM_PROTOCOLS', b'WM_DELETE_WINDOW')]\n"
    "event = (c.c_long * 24)(33, 0, 0, 0, w, atoms[0], 32, atoms[1])\n"
    "x.XSendEvent(d, c.c_ulong(w), 0, c.c_long(0), event)\n"
    "x.XCloseDisplay(d)\n";

#define OWN_SCENE                                                                                 \
    "mkdir scenes; echo '{\"version\": 1, \"lights\": [{\"shape\": \"point\", \"position\": "     \
    "[0,3,0]}], "                                                                                 \
    "\"meshes\": [{\"name\": \"deck\", \"file\": \"../floor.obj\"}], \"instances\": [{\"mesh\": " \
    "\"deck\"}]}' "                                                                               \
    ">scenes/own.json\n"

static size_t own_lights(void)
{
    return json_array_size(json_object_get(json_of("scenes/own.json"), "lights"));
}

TEST(edits_are_saved_to_the_scenes_own_file_and_nothing_is_asked_after_that)
{
    if (!drive(
            OWN_SCENE
            "start scenes/own.json\n"
            "for n in 1 2; do xdotool key l; settle; xdotool key ctrl+s; soon \"test \\$(grep -c "
            "saved log) = $n\"; done\n"
            "drag 1 300 350 250 350; xdotool key Escape; wait $viewer; test ! -e afsm-001.json\n"))
        return;
    ck_assert_uint_eq(own_lights(), 3);
    const json_t *deck = json_array_get(json_object_get(json_of("scenes/own.json"), "meshes"), 0);
    ck_assert_str_eq(json_string_value(json_object_get(deck, "file")), "../floor.obj");
    ck_assert_str_eq(json_string_value(json_object_get(deck, "name")), "deck");
}

TEST(esc_closing_and_opening_ask_before_edits_are_lost)
{
    put_text("close.py", close_script);
    /* The answers are Save, Discard and Cancel, at x = 226, 320 and 412. */
    if (!drive(
            OWN_SCENE
            "start scenes/own.json; xdotool key l; settle\n"
            "open() { xdotool key ctrl+o; xdotool type $PWD/square.obj; xdotool key Return; idle; "
            "}\n"
            "xdotool key Escape Escape; python3 close.py $window; idle; press 412 214\n"
            "open; xdotool key Escape l; title 'own (2 of 2'; forget\n"
            "open; press 226 214; title 'square (2 of 2'; forget\n"
            "xdotool key l; settle; python3 close.py $window; idle; press 320 214; wait $viewer\n"
            "test ! -e afsm-001.json\n"))
        return;
    ck_assert_uint_eq(own_lights(), 3);
}
