#include "formats/obj/mtl.h"
#include "formats/import_limits.h"
#include "formats/obj/lines.h"
#include "formats/texture_store.h"
#include "support/find_file.h"
#include "support/inputs.h"
#include "support/numbers.h"
#include "support/text.h"

#include <stdlib.h>
#include <strings.h>

/* The grey of a material that has no Kd. */
#define UNSTATED_GREY 0.6

static bool is_one_of(const char *word, const char *words)
{
    char *spaced = format_text(" %s ", word);
    bool is_found = strcasestr(words, spaced);
    free(spaced);
    return is_found;
}

/* Ends the word at `at` with a zero, and moves on to the next. */
static char *take_word(char **at)
{
    char *word = *at;
    char *end = word + strcspn(word, BLANKS);
    *at = end + strspn(end, BLANKS);
    *end = '\0';
    return word;
}

/* Up to `most` words that are numbers. The line's last word is the file's name, whatever it is. */
static void take_numbers(char **at, double *numbers, int most)
{
    for (int i = 0; i < most; i++) {
        char *end = *at + strcspn(*at, BLANKS);
        if (!*end || *at + strspn(*at, "0123456789+-.,eE") != end || !strpbrk(*at, "0123456789"))
            return;
        char *comma = memchr(*at, ',', (size_t)(end - *at));
        if (comma)
            *comma = '.';
        numbers[i] = strtod(*at, NULL);
        *at = end + strspn(end, BLANKS);
    }
}

static void read_channel(const char *letter, texture_use *use)
{
    /* As texture_channel has them. The matte, m, is the alpha if there is one. */
    static const char letters[] = "rgbalm";
    const char *found = strlen(letter) == 1 ? strchr(letters, *letter | ' ') : NULL;
    if (found)
        use->channel = (texture_channel)(found - letters);
    else
        use->ignored = "-imfchan";
}

/* Options come first, and the rest of the line is the file's name. */
static texture_use read_texture(char *at, const char *path, bool is_opacity)
{
    texture_use use = texture_use_make(NULL);
    double scale[3] = {1, 1, 1};
    double offset[3] = {0};
    double range[2] = {0, 1};
    while (*at == '-' && at[strcspn(at, BLANKS)]) {
        const char *option = take_word(&at);
        double others[3] = {0};
        if (is_one_of(option, " -s -o -mm ")) {
            take_numbers(&at,
                         option[2]                   ? range
                         : is_one_of(option, " -s ") ? scale
                                                     : offset,
                         option[2] ? 2 : 3);
        } else if (is_one_of(option, " -clamp ")) {
            use.wraps[0] = use.wraps[1] =
                is_one_of(take_word(&at), " on 1 ") ? WRAP_CLAMP : WRAP_REPEAT;
        } else if (is_one_of(option, " -imfchan ")) {
            read_channel(take_word(&at), &use);
        } else if (is_one_of(option, " -blendu -blendv -cc -colorspace -type ")) {
            (void)take_word(&at); /* these concern filtering, or other kinds of map */
        } else {
            take_numbers(&at, others, 3);
            bool is_harmless = is_one_of(option, " -bm -boost -texres ") ||
                               (is_one_of(option, " -t ") && others[0] == 0 && others[1] == 0);
            use.ignored = is_harmless ? use.ignored : option;
        }
    }
    size_t length = strlen(at);
    if (length >= 2 && *at == '"' && at[length - 1] == '"')
        at++ [length - 1] = '\0';
    use.name = *at ? at : NULL;
    use.named_in = path;
    use.to_texture = upward_uv_transform(scale, offset);
    use.base = range[0];
    use.gain = range[1];
    if (!is_opacity && (use.base != 0 || use.gain != 1))
        use.ignored = "-mm";
    return use;
}

/* Returns false if the statement names no picture. */
static bool read_map(const obj_line *line, const char *path, const char *obj_path, mtl_material *m)
{
    const char *keyword = line->keyword;
    if (strncasecmp(keyword, "map_", 4) != 0 && !is_one_of(keyword, " bump decal disp norm refl "))
        return false;
    bool is_opacity = is_one_of(keyword, " map_d map_opacity ");
    texture_use use = read_texture(line->rest, path, is_opacity);
    if (use.name)
        note_named_input(path, obj_path, use.name);
    if (is_opacity || is_one_of(keyword, " map_Kd "))
        *(is_opacity ? &m->source.opacity : &m->source.color) = use;
    else if (is_one_of(keyword, " map_Ke "))
        m->source.glow = use;
    else
        m->ignored[!is_one_of(keyword, " disp map_disp map_Tr map_Tf ")] = keyword;
    return true;
}

static void read_statement(const obj_line *line, mtl_material *m)
{
    const char *keyword = line->keyword;
    material_source *source = &m->source;
    for (char *comma = strchr(line->rest, ','); comma; comma = strchr(comma, ','))
        *comma = '.';
    bool has_halo = strncasecmp(line->rest, "-halo", 5) == 0;
    const char *at = line->rest + (has_halo ? 5 : 0);
    double numbers[3] = {0};
    int count = 0;
    while (count < 3 && take_number(&at, &numbers[count]))
        count++;
    dvec3 color = count == 3 ? dvec3_load(numbers) : dvec3_make(numbers[0], numbers[0], numbers[0]);
    if (is_one_of(keyword, " Kd ") && count > 0) {
        source->look.color = color;
    } else if (is_one_of(keyword, " d ") && count > 0) {
        source->alpha = numbers[0];
        m->has_dissolve = true;
    } else if (is_one_of(keyword, " Tr ") && count > 0) {
        /* Programs disagree on which way Tr runs, so it counts only where there is no d. */
        source->alpha = m->has_dissolve ? source->alpha : 1 - numbers[0];
    } else if (is_one_of(keyword, " Pr ") && count > 0) {
        source->look.gloss = max_d(0, min_d(1 - numbers[0], 1));
    } else if (is_one_of(keyword, " Tf ")) {
        /* Most exporters write 0 or 1 here for a material that is opaque. */
        m->filter = color;
        m->has_filter =
            count > 0 && dvec3_max_norm(color) > 0 && min_d(min_d(color.x, color.y), color.z) < 1;
    } else if (is_one_of(keyword, " Ke ") && count > 0) {
        source->look.emission = dvec3_min(dvec3_abs(color), dvec3_make(1e12, 1e12, 1e12));
    } else if (is_one_of(keyword, " Kd ")) {
        m->ignored[1] = "Kd that is spectral or in XYZ";
    }
}

static mtl_material plain_material(void)
{
    return (mtl_material){
        .source = {.look.color = {UNSTATED_GREY, UNSTATED_GREY, UNSTATED_GREY}, .alpha = 1}};
}

void mtl_parse(mtl_library *library, const char *obj_path, char *path, char *text)
{
    for (int i = 0; i < 2; i++) {
        library->texts = grow_array((void *)library->texts, library->text_count, sizeof(char *));
        library->texts[library->text_count++] = i ? text : path;
    }
    if (library->count == 0) {
        *APPEND(library->materials, library->count) = plain_material();
        library->numbers = or_exit(json_object());
    }
    size_t current = 0;
    for (obj_line line = {.next = text}; take_obj_line(&line);) {
        if (strcasecmp(line.keyword, "newmtl") != 0) {
            if (!read_map(&line, path, obj_path, &library->materials[current]))
                read_statement(&line, &library->materials[current]);
            continue;
        }
        current = (size_t)json_integer_value(json_object_get(library->numbers, line.rest));
        if (current > 0)
            continue;
        current = library->count;
        *APPEND(library->materials, library->count) = plain_material();
        json_object_set_new_nocheck(library->numbers, line.rest, json_integer((json_int_t)current));
    }
}

static bool load_file(mtl_library *library, const char *obj_path, const char *name, problem *why)
{
    char *path = find_named_file(obj_path, obj_path, name);
    for (size_t i = 0; path && i < library->text_count; i += 2) {
        if (strcmp(library->texts[i], path) == 0) {
            free(path);
            return true;
        }
    }
    path = path ? path : path_beside(obj_path, name);
    bytes text;
    if (!read_text_file(path, &text, why)) {
        free(path);
        return false;
    }
    import_allow(text.size);
    mtl_parse(library, obj_path, path, text.data);
    return true;
}

/* A model that was renamed with its library still names the old one. */
static void load_or_warn(mtl_library *library, const char *obj_path, const char *name)
{
    char *stem = path_stem(obj_path);
    char *own = format_text("%s.mtl", stem);
    problem why;
    if (!load_file(library, obj_path, name, &why)) {
        bool has_own = load_file(library, obj_path, own, &(problem){0});
        tell("warning: %s: %s%s: %s", obj_path, has_own ? "taking the materials from " : "",
             has_own ? own : "going on without its materials, and any holes in them", why.text);
        library->is_incomplete = true;
    }
    free(own);
    free(stem);
}

/* Blanks part the names, but a name may have blanks too. So one ends at its ".mtl", if it has that.
 */
void mtl_load(mtl_library *library, const char *obj_path, const char *names)
{
    if (load_file(library, obj_path, names, &(problem){0}))
        return;
    while (*(names += strspn(names, BLANKS "\""))) {
        const char *end = strcasestr(names, ".mtl");
        while (end && !strchr(BLANKS "\"", end[4]))
            end = strcasestr(end + 1, ".mtl");
        size_t length = end ? (size_t)(end + 4 - names) : strcspn(names, BLANKS "\"");
        char *name = format_text("%.*s", (int)length, names);
        load_or_warn(library, obj_path, name);
        free(name);
        names += length;
    }
}

/* Tf filters the light that passes a dissolved material. A material that is not dissolved passes Tf
 * itself. Some exporters only repeat d or Tr in it. */
static void take_filter(const mtl_material *m, material_source *source)
{
    dvec3 filter = dvec3_min(dvec3_abs(m->filter), dvec3_make(1, 1, 1));
    bool is_grey = filter.x == filter.y && filter.y == filter.z;
    if (source->is_blended && is_grey &&
        min_d(fabs(filter.x - source->alpha), fabs(1 - filter.x - source->alpha)) < 1e-3)
        return;
    source->has_dissolve_filter = true;
    source->dissolve_filter = filter;
    if (source->is_blended)
        return;
    source->is_blended = true;
    source->alpha = 1 - dvec3_max_norm(filter);
    source->dissolve_filter = dvec3_scale(filter, 1 / dvec3_max_norm(filter));
}

material_source mtl_find(const mtl_library *library, const char *name, texture_store *store)
{
    const json_t *number = name ? json_object_get(library->numbers, name) : NULL;
    mtl_material m = number || (!name && library->count)
                         ? library->materials[json_integer_value(number)]
                         : plain_material();
    /* Blender writes these two names for faces without a material. */
    if (name && !number && library->count && !library->is_incomplete &&
        !is_one_of(name, " (null) None "))
        warn_once(store, "no library defines the material \"%.80s\"", name);
    if (!name && !m.source.color.name && !m.source.opacity.name)
        return (material_source){material_default(), .alpha = 1};
    for (int i = 0; i <= store->wanted.wants_textures; i++)
        if (m.ignored[i])
            warn_once(store, "afsm does not honour its materials' %.40s", m.ignored[i]);
    material_take_usual_alpha(&m.source);
    if (m.has_filter && store->wanted.clear == CLEAR_TINT)
        take_filter(&m, &m.source);
    else if (m.has_filter)
        warn_once(store, "afsm does not honour its materials' Tf without --transparent tint");
    return m.source;
}

const char *mtl_last_name(const mtl_library *library)
{
    const char *name = NULL;
    for (void *at = json_object_iter(library->numbers); at;
         at = json_object_iter_next(library->numbers, at))
        name = json_object_iter_key(at);
    return name;
}

void mtl_free(mtl_library *library)
{
    for (size_t i = 0; i < library->text_count; i++)
        free(library->texts[i]);
    free((void *)library->texts);
    free(library->materials);
    json_decref(library->numbers);
    *library = (mtl_library){0};
}
