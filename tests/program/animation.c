/* Animations: their poses by closed forms, the commands that take them, and sequences. */
#include "animated_file.h"
#include "scene/motion.h"
#include "window.h"

static world posed(const char *name, double seconds)
{
    const char *path = "moving.gltf";
    world w;
    problem why;
    put_animated_file();
    ck_assert_msg(world_load(&path, 1, (import_options){.wants_animations = true}, &w, &why) &&
                      world_play(&w, name, &why),
                  "%s", why.text);
    /* A pose must not depend on the one before. */
    world_set_time(&w, 2.7);
    world_set_time(&w, seconds);
    return w;
}

/* Cubic: at t = 1/4 of the 2 seconds, 4 (3 t^2 - 2 t^3) + 2 (3 t (1 - t)^2 + t^2 (1 - t)). A
 * quarter of 90 degrees takes (1, 0, 1) to the root of 2 times (sin 67.5, 0, cos 67.5). */
static const struct {
    const char *name;
    double seconds;
    size_t piece, vertex;
    dvec3 place;
} poses[] = {{"linear", 0, 0, 3, {1, 1, 1}},
             {"0", 1.5, 0, 3, {2, 1, 1}},
             {"linear", 9, 0, 3, {5, 1, 1}},
             {"step", 2.999, 0, 3, {1, 1, 1}},
             {"step", 3, 0, 3, {5, 1, 1}},
             {"cubic", 0.5, 0, 3, {1, 1, 1}},
             {"cubic", 1.5, 0, 3, {2.5625, 1, 1}},
             {"turn", 1.5, 0, 3, {1.306563, 1, 0.541196}},
             {"morph", 2, 1, 3, {1, 1.25, 11}},
             {"linear", 2, 1, 3, {1, 0, 11}},
             {"bend", 1.5, 2, 3, {1.306563, 0, -9.458804}},
             {"bend", 1.5, 2, 0, {-1, 0, -11}}};

LOOP_TEST(a_pose_is_its_closed_form, COUNT_OF(poses))
{
    world w = posed(poses[_i].name, poses[_i].seconds);
    size_t count = 0;
    piece *pieces = world_pieces(&w, &count);
    const piece *p = &pieces[poses[_i].piece];
    dvec3 wanted = poses[_i].place;
    expect_near(dvec3_transform(p->to_world.m, mesh_position(p->mesh, poses[_i].vertex)), wanted.x,
                wanted.y, wanted.z, 1e-5);
    free(pieces);
    world_free(&w);
}

TEST(a_camera_and_a_light_go_with_their_node)
{
    world w = posed("fly", 2);
    expect_near(w.view.eye, 2, 5, 0, 1e-12);
    expect_near(w.view.target, 2, 4, 0, 1e-12);
    expect_near(dvec3_load(w.lights->shape.position), 2, 5, 0, 1e-12);
    world_free(&w);
}

TEST(every_command_takes_the_pose_and_without_an_animation_the_default_one)
{
    put_animated_file();
    put_text("p.xyz", "0 0.5 0\n4 0.5 0\n0 0.5 10\n");
#define QUERY "afsm query moving.gltf --points p.xyz --light sun:0,1,0 %s | xargs"
    RUN(QUERY, "--animation linear --time 3");
    ck_assert_str_eq(text_of("out"), "1 0 1\n");
    RUN(QUERY, "--animation morph --time 3");
    ck_assert_str_eq(text_of("out"), "0 1 0\n");
    expect_status(0, "keeps its default pose", QUERY, "--time 3");
    ck_assert_str_eq(text_of("out"), "0 1 1\n");
    RUN("afsm count moving.gltf --animation 0 --time 3 --camera 4,5,0.01,4,0,0,5 --size 8x8 | head "
        "-1 | xargs");
    ck_assert_str_eq(text_of("out"), "64 rigid\n");
    RUN("afsm patches moving.gltf --animation 0 --time 3 --from 4,0,0,0,0,0.5,0.5,0,0 --to "
        "4,2,0,0.5,0,0,0,0,0.5 --json");
    ck_assert_int_eq(json_integer_value(json_object_get(json_of("out"), "unblocked_rays")), 0);
    put_text("pad.obj", "v 3.9 0 0\nv 4 0 0.1\nv 4.1 0 0\nf 1 2 3\n");
    RUN("afsm bake pad.obj moving.gltf --animation 0 --time 3 --per face --light sun:0,1,0 -o "
        "a.npy");
    const float *values = array_of("a.npy", "(7,)", 7 * sizeof(float));
    ck_assert(values[0] == 0 && values[1] == 1);
}

TEST(only_the_animation_that_is_played_has_to_be_whole)
{
    put_animated_file();
    expect_status(1, "\"broken\" cannot be played", "afsm count moving.gltf --animation broken");
    expect_status(1, "6 \"fly\"", "afsm count moving.gltf --animation 8");
    put_text("square.obj", SQUARE_OBJ);
    expect_status(1, "has no animations", "afsm count square.obj --animation 0");
}

#define SMALL "--size 64x48 --frames 1 --exposure 0 --samples 16"

/* The library and OpenGL are updated in place from frame to frame. A new run builds them anew. */
LOOP_TEST(each_frame_of_a_sequence_is_the_picture_of_its_time, 3)
{
    static const char *const scenes[] = {
        "moving.gltf --animation bend --camera 2,4,-6,0,0,-10 --light sun:1,3,1,9 --ground on",
        "moving.gltf --animation fly", "--demo walk"};
    put_animated_file();
    RUN("afsm render %s " SMALL " --time 1:2 --fps 3 -o f%%02d.png && echo f*.png", scenes[_i]);
    ck_assert_str_eq(text_of("out"), "f00.png f01.png f02.png\n");
    RUN("afsm render %s " SMALL " --time %.17g -o alone.png", scenes[_i], 1 + 2 / 3.0);
    ck_assert_double_lt(picture_difference(picture_of("f02.png"), picture_of("alone.png")), 0.05);
    ck_assert_double_gt(picture_difference(picture_of("f00.png"), picture_of("alone.png")), 2);
}

TEST(a_sequence_keeps_its_first_exposure)
{
    /* The bright square leaves the view. Alone, the second picture would be exposed for longer. */
    put_animated_file();
    RUN("afsm render moving.gltf --animation step --light point:0,1.3,0 --camera 0,3,0.01,0,0,0,90 "
        "--size 32x32 --frames 1 --time 2:4 --fps 1 -o %%d.png");
    RUN("afsm render moving.gltf --animation step --light point:0,1.3,0 --camera 0,3,0.01,0,0,0,90 "
        "--size 32x32 --frames 1 --time 3 -o alone.png");
    int backdrop = green_at(picture_of("0.png"), 0, 0);
    ck_assert_int_eq(green_at(picture_of("1.png"), 0, 0), backdrop);
    ck_assert_int_ne(green_at(picture_of("alone.png"), 0, 0), backdrop);
}

TEST(a_turntable_goes_round_the_target)
{
    put_text("square.obj", "v 0 0 0\nv 2 0 0\nv 0 1 1\nf 1 2 3\n");
    RUN("afsm render square.obj --light point:1,4,2 --show visibility --camera 0,3,5,0,0,0 " SMALL
        " --turntable --fps 1 -o %%d.png");
    RUN("afsm render square.obj --light point:1,4,2 --show visibility --camera 5,3,0,0,0,0 " SMALL
        " -o side.png; test ! -e 4.png");
    ck_assert_double_lt(picture_difference(picture_of("1.png"), picture_of("side.png")), 0.05);
    ck_assert_double_gt(picture_difference(picture_of("3.png"), picture_of("side.png")), 2);
}

TEST(a_sequence_that_cannot_be_written_is_refused_at_once)
{
    expect_status(2, "one frame number", "afsm render --time 0:1 -o same.png");
    expect_status(2, "one frame number", "afsm render --turntable -o %%d%%d.png");
    expect_status(2, "after the start", "afsm render --time 2:1 -o %%d.png");
    expect_status(2, "--fps needs", "afsm render --fps 10 -o a.png");
    expect_status(2, "past the limit", "afsm render --time 0:1e9 -o %%d.png");
    expect_status(1, "gone/0.png", "afsm render --time 0:1 -o gone/%%d.png");
}

TEST(the_viewer_lists_plays_and_scrubs_and_its_scene_keeps_the_pose)
{
    put_animated_file();
    /* The list's rows are 14 high, from the default pose at y = 231. */
    if (!drive("start moving.gltf\n"
               "xdotool key space; title moving; press " PLAY_BUTTON "; settle; save\n"
               "press " ANIMATION_LIST "; press 70 329; settle; drag 1 100 230 158 230; save\n"
               "xdotool key p; soon 'grep afsm-001.png log'\n"
               "drag 3 400 300 400 350; save; xdotool key Home; settle; save\n"
               "xdotool key Escape; wait $viewer\n"))
        return;
    const json_t *first = json_array_get(json_object_get(saved_scene(1), "meshes"), 0);
    ck_assert_str_eq(json_string_value(json_object_get(first, "animation")), "linear");
    ck_assert_double_gt(json_number_value(json_object_get(saved_scene(1), "time")), 0);
    expect_near(saved_camera(2, "eye"), 4, 5, 0, 1e-9);
    ck_assert_ptr_null(json_object_get(json_object_get(saved_scene(3), "camera"), "follows"));
    expect_near(saved_camera(4, "eye"), 4, 5, 0, 1e-9);
    RUN("afsm render afsm-002.json --size 640x400 --frames 2 -o again.png");
    ck_assert_double_lt(picture_difference(picture_of("afsm-001.png"), picture_of("again.png")),
                        0.01);
    RUN("afsm render afsm-002.json --time 1.5 " SMALL " -o saved.png && afsm render moving.gltf "
        "--animation fly --time 1.5 " SMALL " -o file.png");
    ck_assert_double_lt(picture_difference(picture_of("saved.png"), picture_of("file.png")), 0.01);
}
