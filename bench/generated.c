#include "generated.h"
#include "case.h"
#include "random.h"
#include "scene/shapes.h"

static void add(world *w, mesh shape, transform to_world)
{
    shape.look = material_default();
    world_add(w, model_of_mesh(shape, "generated"), to_world);
}

static void set_stage(world *w, dvec3 eye, dvec3 target, dvec3 light_centre, double light_radius)
{
    add(w, shape_square(), transform_scale_move((dvec3){12, 1, 12}, (dvec3){0}));
    w->view = (camera){eye, target, .fov = 45};
    scene_light *light = APPEND(w->lights, w->light_count);
    *light = scene_light_make(AFSM_LIGHT_SPHERE);
    dvec3_store(light->shape.position, light_centre);
    light->shape.radius = light_radius;
}

void generate_columns(world *w, double detail)
{
    set_stage(w, (dvec3){5, 5, 7}, (dvec3){0.5, 0.3, 0}, (dvec3){-6, 7, -1}, 0.6);
    static const double profile[] = {0, 0, 0.22, 0, 0.18, 2.2, 0, 2.2};
    for (int row = 0; row < 3; row++)
        for (int i = 0; i < 4; i++)
            add(w, shape_lathe(profile, 4, (uint32_t)(12 * detail), 0, 0),
                transform_move((dvec3){1.5 * i - 2.25, 0, 1.5 * row - 1.5}));
}

void generate_knot(world *w, double detail)
{
    set_stage(w, (dvec3){1.5, 4.5, 5.5}, (dvec3){0.6, 0.6, 0}, (dvec3){-3.5, 8, 0.5}, 0.5);
    add(w, shape_knot(2, 3, 0.17, (uint32_t)(300 * sqrt(detail)), (uint32_t)(20 * sqrt(detail))),
        transform_move((dvec3){0, 1.5, 0}));
}

void generate_hairball(world *w, double detail)
{
    enum {
        STEPS = 24
    };
    set_stage(w, (dvec3){1, 3.6, 4.6}, (dvec3){0.5, 0.7, 0}, (dvec3){-4, 7, 1}, 0.4);
    random_source random = {1};
    mesh hairs = {0};
    for (int hair = 0; hair < 320 * detail; hair++) {
        dvec3 path[STEPS];
        dvec3 heading = random_direction(&random);
        path[0] = dvec3_scale(heading, 0.15);
        for (int i = 1; i < STEPS; i++) {
            heading = dvec3_normalize(dvec3_add_scaled(heading, random_direction(&random), 0.4));
            path[i] = dvec3_add_scaled(path[i - 1], heading, 0.055);
        }
        mesh_add_tube(&hairs, path, STEPS, 0.008 / sqrt(detail), 3, false);
    }
    add(w, hairs, transform_move((dvec3){0, 1.4, 0}));
}

void generate_grass(world *w, double detail)
{
    set_stage(w, (dvec3){0.5, 2.6, 3.6}, (dvec3){0.2, 0.3, 0}, (dvec3){-4, 7, -1}, 0.4);
    add(w, shape_knot(1, 0, 0.13, 192, 24),
        transform_compose(transform_move((dvec3){0, 0.6, 0}),
                          transform_rotation((dvec3){1, 0, 0}, 0.45)));
    random_source random = {2};
    mesh blades = {0};
    for (int blade = 0; blade < 74000 * detail; blade++) {
        dvec3 root = {random_between(&random, -3.5, 3.5), 0, random_between(&random, -4, 3)};
        double angle = random_between(&random, 0, 2 * M_PI);
        double height = random_between(&random, 0.15, 0.35);
        dvec3 lean = {cos(angle), 0, sin(angle)};
        dvec3 across = dvec3_scale((dvec3){-lean.z, 0, lean.x}, 0.005 / sqrt(detail));
        for (int i = 0; i < 7; i++) {
            double t = floor(i / 2.0) / 3;
            dvec3 spine = dvec3_add_scaled(dvec3_add(root, (dvec3){0, height * t, 0}), lean,
                                           0.5 * height * t * t);
            uint32_t v = mesh_add_vertex(
                &blades, dvec3_add_scaled(spine, across, (i % 2 ? 1 : -1) * (1 - t * t)));
            if (i >= 2)
                mesh_add_triangle(&blades, v - 2 + v % 2, v - 1 - v % 2, v);
        }
    }
    add(w, blades, transform_identity());
}

void cases_add_generated(case_list *list)
{
    const case_source all[] = {{"columns", .generate = generate_columns},
                               {"knot", .generate = generate_knot},
                               {"hairball", .generate = generate_hairball},
                               {"grass", .generate = generate_grass}};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        *APPEND(list->sources, list->count) =
            (case_source){format_text("%s", all[i].name), .generate = all[i].generate, .detail = 1,
                          .light_scale = 1};
}

/* 24 by 24 buildings, most of them low, with streets between. */
static void generate_district(world *w, double detail)
{
    set_stage(w, (dvec3){7, 6, 13}, (dvec3){0, 0, 2}, (dvec3){-14, 20, 3}, 1);
    random_source random = {4};
    int side = (int)(24 * detail);
    double lot = 24.0 / side;
    for (int row = 0; row < side; row++) {
        for (int column = 0; column < side; column++) {
            dvec3 half = {random_between(&random, 0.25, 0.42), 0, 0};
            half.y = 0.15 + 1.1 * pow(random_between(&random, 0, 1), 3);
            half.z = random_between(&random, 0.25, 0.42);
            half = dvec3_scale(half, lot);
            dvec3 centre = {(column + 0.5) * lot - 12, half.y, (row + 0.5) * lot - 12};
            add(w, shape_box(), transform_scale_move(half, centre));
        }
    }
}

static void generate_tree(world *w, double detail)
{
    set_stage(w, (dvec3){4.2, 4.2, 6.4}, (dvec3){0.9, 1.6, 0}, (dvec3){-7, 13, 4}, 0.5);
    world_add(w, shape_tree((uint32_t)(4000 * detail), 0.24 / sqrt(detail), 0, "tree"),
              transform_identity());
}

static void generate_crown(world *w, double detail)
{
    generate_tree(w, 1.5 * detail);
}

/* One tree, for the copies that its case asks for. */
static void generate_woods(world *w, double detail)
{
    generate_tree(w, 0.75 * detail);
}

/* A square whose texture has panes of 16 x 16 texels, each in a colour of its own. */
static void add_window(world *w, transform to_world, random_source *random)
{
    enum {
        SIDE = 256,
        PANE = 16
    };
    model m = model_of_mesh(shape_square(), "window");
    m.meshes->look = (material){.texture.image = NO_TEXTURE,
                                .mask = {0, {WRAP_CLAMP, WRAP_CLAMP}},
                                .is_tinted = true,
                                .has_tint_texture = true,
                                .transmittance = {1, 1, 1}};
    for (size_t i = 0; i < 2 * m.meshes->vertex_count; i++)
        m.meshes->uvs[i / 2][i % 2] = (m.meshes->uvs[i / 2][i % 2] + 1) / 2;
    uint8_t(*texels)[4] = allocate(SIDE, SIDE * sizeof *texels);
    for (size_t i = 0; i < (size_t)SIDE * SIDE; i++) {
        size_t corner = i / SIDE / PANE * PANE * SIDE + i % SIDE / PANE * PANE;
        for (int k = 0; k < 3; k++)
            texels[i][k] = i == corner ? (uint8_t)random_below(random, 256) : texels[corner][k];
    }
    *APPEND(m.textures, m.texture_count) = (image){SIDE, SIDE, texels[0]};
    world_add(w, m, to_world);
}

/* A closed room with benches and columns. All of its light comes through five tall windows. */
static void generate_chapel(world *w, double detail)
{
    set_stage(w, (dvec3){2.5, 3.5, 7.5}, (dvec3){-0.5, 0.5, 0}, (dvec3){-24, 20, 4}, 1);
    static const dvec3 walls[][2] = {{{4, 0.1, 8}, {0, 6, 0}},      {{0.1, 3, 8}, {4, 3, 0}},
                                     {{4, 3, 0.1}, {0, 3, -8}},     {{4, 3, 0.1}, {0, 3, 8}},
                                     {{0.1, 0.5, 8}, {-4, 0.5, 0}}, {{0.1, 0.3, 8}, {-4, 5.7, 0}}};
    for (size_t i = 0; i < COUNT_OF(walls); i++)
        add(w, shape_box(), transform_scale_move(walls[i][0], walls[i][1]));
    static const double profile[] = {0, 0, 0.3, 0, 0.3, 0.3, 0.2, 0.4, 0.17, 5.6, 0.3, 6, 0, 6};
    random_source random = {5};
    for (int i = 0; i < 6; i++) {
        double z = 3.0 * i - 7.5;
        add(w, shape_box(), transform_scale_move((dvec3){0.1, 3, 0.5}, (dvec3){-4, 3, z}));
        add(w, shape_lathe(profile, 7, (uint32_t)(96 * detail), 16, 0.06),
            transform_move((dvec3){-2.4, 0, z + 1}));
        add(w, shape_box(),
            transform_scale_move((dvec3){1.2, 0.04, 0.25}, (dvec3){0.5, 0.5, z / 2}));
        if (i < 5)
            add_window(w,
                       transform_from_columns((dvec3){0, 0, 1}, (dvec3){1, 0, 0},
                                              (dvec3){0, 2.2, 0}, (dvec3){-4, 3.2, z + 1.5}),
                       &random);
    }
    add(w, shape_knot(2, 3, 0.2, (uint32_t)(400 * detail), 16),
        transform_scale_move((dvec3){0.6, 0.6, 0.6}, (dvec3){-0.8, 1.6, 0.5}));
}

void cases_add_by_name(case_list *list)
{
    const case_source all[] = {{"tree", .generate = generate_tree},
                               {"crown", .generate = generate_crown},
                               {"woods", .generate = generate_woods, .copies = 2500},
                               {"chapel", .generate = generate_chapel},
                               {"district", .generate = generate_district}};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        *APPEND(list->sources, list->count) =
            (case_source){format_text("%s", all[i].name), .generate = all[i].generate, .detail = 1,
                          .light_scale = 1, .copies = all[i].copies};
}

/* Knots on the two floors of a building, whose upper floor shades most of the lower. */
static void generate_crowd(world *w, double count)
{
    set_stage(w, (dvec3){3, 5.5, 13}, (dvec3){0, 1, 0}, (dvec3){-2, 14, -3}, 0.3);
    add(w, shape_square(), transform_scale_move((dvec3){6, 1, 5}, (dvec3){0, 3, -1}));
    add(w, shape_knot(2, 3, 0.25, 40, 3), transform_move((dvec3){0, 4.2, 0}));
    random_source random = {3};
    double size = 2.5 / sqrt(count);
    while ((double)w->instance_count < count) {
        dvec3 place = random_vector(&random, 6);
        place.y = 1.6 * size + (place.y > 2 && place.z < 4 ? 3 : 0);
        *APPEND(w->instances, w->instance_count) = (instance){
            .model = w->model_count - 1,
            .to_world = transform_compose(transform_scale_move((dvec3){size, size, size}, place),
                                          transform_rotation(random_direction(&random), 1))};
    }
}

void cases_add_crowds(case_list *list)
{
    for (int count = 100; count <= 10000; count *= 10)
        *APPEND(list->sources, list->count) =
            (case_source){format_text("crowd%d", count), .generate = generate_crowd,
                          .detail = count, .light_scale = 1};
}

void cases_add_sweep(case_list *list, int sweep)
{
    static const double details[] = {0.1, 1, 2, 20};
    for (uint32_t step = 0; step < 4; step++) {
        case_source source = {
            .generate = generate_knot, .detail = 0.5, .light_scale = 1, .samples = 256};
        if (sweep == SWEEP_TRIANGLES) {
            source.detail = details[step];
            source.samples = 128;
        } else if (sweep == SWEEP_MILLIONS) {
            source.detail = 0.84 * pow(10, step);
        } else if (sweep == SWEEP_RADIUS) {
            source.light_scale = 0.5 * (1 << step);
        } else {
            source.samples = 128U << step;
        }
        source.name = sweep == SWEEP_RADIUS ? format_text("knot, r x%g", source.light_scale)
                                            : format_text("knot");
        *APPEND(list->sources, list->count) = source;
    }
}
