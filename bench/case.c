#include "case.h"
#include "random.h"
#include "scene/shapes.h"

#include <stdlib.h>

#define SPACES " \t\r"

bool cases_read(const char *path, case_list *list, problem *why)
{
    bytes text;
    if (!read_file(path, &text, why))
        return false;
    char *lines = NULL;
    for (char *line = strtok_r(text.data, "\n", &lines); line;
         line = strtok_r(NULL, "\n", &lines)) {
        char *words = NULL;
        char *word = strtok_r(line, SPACES, &words);
        if (!word || *word == '#')
            continue;
        case_source *source = APPEND(list->sources, list->count);
        *source = (case_source){format_text("%s", word), .file = format_text("%s", path),
                                .light_scale = 1};
        for (word = strtok_r(NULL, SPACES, &words); word; word = strtok_r(NULL, SPACES, &words))
            *APPEND(source->words, source->word_count) = format_text("%s", word);
    }
    free(text.data);
    return true;
}

void cases_free(case_list *list)
{
    for (case_source *source = list->sources; source < list->sources + list->count; source++) {
        for (size_t i = 0; i < source->word_count; i++)
            free(source->words[i]);
        free(source->words);
        free(source->name);
        free(source->file);
    }
    free(list->sources);
}

static bool load_line(const case_source *source, double aspect, world *w, problem *why)
{
    options o;
    bool is_loaded = options_parse(&case_option_set, (int)source->word_count,
                                   (const char *const *)source->words, &o, why);
    char **paths = allocate(o.file_count, sizeof(char *));
    for (size_t i = 0; i < o.file_count; i++)
        paths[i] = path_beside(source->file, o.files[i]);
    for (size_t i = 0; i < o.light_count; i++) {
        char *given = o.lights[i].file;
        o.lights[i].file = given ? path_beside(source->file, given) : NULL;
        free(given);
    }
    is_loaded = is_loaded &&
                world_load((const char *const *)paths, o.file_count,
                           (import_options){.keeps_axes = options_keep_axes(&o)}, w, why) &&
                options_apply(&o, w, aspect, why);
    for (size_t i = 0; i < o.file_count; i++)
        free(paths[i]);
    free(paths);
    options_free(&o);
    return is_loaded;
}

/* Both sides then get the very same floats. */
static mesh flatten(const world *w)
{
    mesh all = {0};
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    for (const piece *p = pieces; p < pieces + count; p++) {
        uint32_t *numbers = mesh_weld(p->mesh);
        for (uint32_t v = 0; v < p->mesh->vertex_count; v++)
            numbers[v] = numbers[v] == v
                             ? mesh_add_vertex(
                                   &all, dvec3_transform(p->to_world.m, mesh_position(p->mesh, v)))
                             : numbers[numbers[v]];
        for (size_t i = 0; i < p->mesh->triangle_count; i++) {
            const uint32_t *corner = p->mesh->triangles[i];
            mesh_add_triangle(&all, numbers[corner[0]], numbers[corner[1]], numbers[corner[2]]);
        }
        free(numbers);
    }
    free(pieces);
    return all;
}

/* The eye and the light stay near their places, and so inside a building. The light becomes a
 * sphere or a square, from a quarter of its size to four times that. */
static void vary(world *w, random_source random)
{
    camera *view = &w->view;
    afsm_light_desc *light = &w->lights[0].shape;
    double distance = dvec3_length(dvec3_sub(view->target, view->eye));
    dvec3 to_target = dvec3_sub(view->target, dvec3_load(light->position));
    view->eye = dvec3_add(view->eye, random_vector(&random, 0.06 * distance));
    view->target = dvec3_add(view->target, random_vector(&random, 0.25 * distance));
    view->fov *= random_between(&random, 0.6, 1.2);
    if (scene_light_is_infinite(&w->lights[0]) || w->lights[0].file)
        return;
    double size = max_d(light->radius, dvec3_length(dvec3_load(light->axes[0]))) *
                  pow(4, random_between(&random, -1, 1));
    dvec3 position = dvec3_add(
        dvec3_add_scaled(dvec3_load(light->position), to_target, random_between(&random, 0.1, 0.3)),
        random_vector(&random, 0.1 * dvec3_length(to_target)));
    *light = afsm_light_desc_default();
    light->shape = random_below(&random, 2) ? AFSM_LIGHT_SPHERE : AFSM_LIGHT_RECT;
    light->radius = size;
    dvec3 across = dvec3_scale(dvec3_perpendicular(to_target), size);
    dvec3_store(light->position, position);
    dvec3_store(light->axes[0], across);
    dvec3_store(light->axes[1], dvec3_cross(dvec3_normalize(to_target), across));
}

/* The scene's largest model, in rows on a floor, each turned and sized by lot. The camera looks
 * over them from one side, and the light is a sun of 5 degrees. */
static void plant_copies(world *w, uint32_t count)
{
    size_t chosen = 0;
    for (size_t i = 0; i < w->model_count; i++)
        chosen = w->models[i].meshes->triangle_count > w->models[chosen].meshes->triangle_count
                     ? i
                     : chosen;
    aabb64 box = mesh_bounds(w->models[chosen].meshes);
    double size = 2 * dvec3_max_norm(aabb64_half(box));
    uint32_t side = (uint32_t)ceil(sqrt(count));
    random_source random = {18};
    w->instance_count = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t row = i / side;
        dvec3 place = dvec3_add(dvec3_make(i % side - 0.5 * side, 0, -(double)row),
                                random_vector(&random, 0.25));
        double scale = random_between(&random, 0.7, 1.2) / size;
        place.y = -scale * box.low.y;
        *APPEND(w->instances, w->instance_count) =
            (instance){.model = chosen,
                       .to_world = transform_compose(
                           transform_scale_move((dvec3){scale, scale, scale}, place),
                           transform_rotation(w->up, random_between(&random, 0, 2 * M_PI)))};
    }
    /* In squares, so that the points are lifted by no more than their own coordinates need. */
    mesh floor = {.look = material_default()};
    for (uint32_t i = 0; i < (side + 3) * (side + 3); i++) {
        uint32_t row = i / (side + 3);
        mesh_add_vertex(&floor, dvec3_make(i % (side + 3) - 0.5 * side - 1, 0, 1.0 - row));
        if (row > 0 && i % (side + 3) > 0) {
            mesh_add_triangle(&floor, i, i - 1, i - side - 4);
            mesh_add_triangle(&floor, i, i - side - 4, i - side - 3);
        }
    }
    world_add(w, model_of_mesh(floor, "floor"), transform_identity());
    w->view = (camera){{0, 4, 1}, {0, 0, -5}, .fov = 60};
    scene_light_free(&w->lights[0]);
    w->lights[0] = scene_light_make(AFSM_LIGHT_SUN);
    w->lights[0].shape.angular_diameter = 5;
    dvec3_store(w->lights[0].shape.direction, dvec3_make(-0.5, 1, 0.3));
}

/* A crown of 1500 leaves, a third of the way from the light to what the camera looks at. */
static void add_bush(world *w)
{
    dvec3 light = dvec3_load(w->lights[0].shape.position);
    dvec3 down = dvec3_sub(w->view.target, light);
    double scale = dvec3_length(down) / 8;
    dvec3 foot = dvec3_add_scaled(dvec3_add_scaled(light, down, 1.0 / 3), w->up, -3 * scale);
    world_add(w, shape_tree(1500, 0.24, 0, "bush"),
              transform_scale_move((dvec3){scale, scale, scale}, foot));
}

bool case_load(const case_source *source, const bench_options *o, bench_case *c, problem *why)
{
    uint32_t copies = o->copies ? o->copies : source->copies;
    double aspect = (double)o->common.width / o->common.height;
    *c = (bench_case){.scene = world_make()};
    if (source->generate)
        source->generate(&c->scene, source->detail);
    else if (!load_line(source, aspect, &c->scene, why))
        return FAIL_IN(why, "case %s", source->name);
    c->scene.lights[0].shape.radius *= source->light_scale;
    random_source random = {source->variant};
    for (const char *letter = source->name; *letter; letter++)
        random.state = 31 * random.state + (unsigned char)*letter;
    if (source->variant)
        vary(&c->scene, random);
    if (o->wants_bush)
        add_bush(&c->scene);
    if (copies)
        plant_copies(&c->scene, copies);
    c->is_whole = copies || world_inexact_casters(&c->scene);
    if (!c->is_whole)
        c->soup = flatten(&c->scene);
    return true;
}

void case_free(bench_case *c)
{
    world_free(&c->scene);
    mesh_free(&c->soup);
    free(c->points);
    free(c->normals);
}
