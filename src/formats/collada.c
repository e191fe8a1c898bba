#include "formats/collada.h"

#include <libxml/parser.h>
#include <limits.h>
#include <stdlib.h>

#define MOST_SETS 32

typedef struct named_node {
    const char *id;
    const xmlNode *node;
} named_node;

struct collada_file {
    xmlDoc *document;
    named_node *materials, *effects; /* by their IDs, which is assimp's order */
    size_t material_count, effect_count;
    uint32_t sets; /* a bit for each number that a mesh gives its texture coordinates */
};

static bool is_named(const xmlNode *node, const char *name)
{
    return node->type == XML_ELEMENT_NODE && strcmp((const char *)node->name, name) == 0;
}

static const char *first_text(const xmlNode *children)
{
    return children && children->type == XML_TEXT_NODE ? (const char *)children->content : "";
}

/* These three take NULL, and give "" or NULL for what is missing. */
static const char *attribute(const xmlNode *node, const char *name)
{
    const xmlAttr *found = node ? xmlHasProp(node, (const xmlChar *)name) : NULL;
    return found && found->type == XML_ATTRIBUTE_NODE ? first_text(found->children) : "";
}

static const char *text_of(const xmlNode *node)
{
    const char *text = node ? first_text(node->children) : "";
    return text + strspn(text, " \t\n");
}

/* The first element under a node with that name, and with that `sid` if there is one. */
static const xmlNode *descendant(const xmlNode *node, const char *name, const char *sid)
{
    for (const xmlNode *child = node ? node->children : NULL; child; child = child->next) {
        if (is_named(child, name) && (!sid || strcmp(attribute(child, "sid"), sid) == 0))
            return child;
        const xmlNode *found =
            child->type == XML_ELEMENT_NODE ? descendant(child, name, sid) : NULL;
        if (found)
            return found;
    }
    return NULL;
}

/* Nothing that afsm looks for lies deeper than a mesh's inputs. */
static void collect(collada_file *file, const xmlNode *node, int depth)
{
    for (; node && depth < 6; node = node->next) {
        if (is_named(node, "material"))
            *APPEND(file->materials, file->material_count) =
                (named_node){attribute(node, "id"), node};
        if (is_named(node, "effect"))
            *APPEND(file->effects, file->effect_count) = (named_node){attribute(node, "id"), node};
        if (is_named(node, "input") && strcmp(attribute(node, "semantic"), "TEXCOORD") == 0)
            file->sets |= 1U << strtoul(attribute(node, "set"), NULL, 10) % MOST_SETS;
        if (node->type == XML_ELEMENT_NODE)
            collect(file, node->children, depth + 1);
    }
}

static int compare_ids(const void *a, const void *b)
{
    return strcmp(((const named_node *)a)->id, ((const named_node *)b)->id);
}

static const xmlNode *effect_of(const collada_file *file, const xmlNode *material_node)
{
    const char *url = attribute(descendant(material_node, "instance_effect", NULL), "url");
    const named_node key = {.id = url + (*url == '#')};
    const named_node *found =
        file->effects ? bsearch(&key, file->effects, file->effect_count, sizeof key, compare_ids)
                      : NULL;
    return found ? found->node : NULL;
}

collada_file *collada_open(bytes text)
{
    xmlDoc *document =
        text.size > INT_MAX
            ? NULL
            : xmlReadMemory(text.data, (int)text.size, NULL, "UTF-8",
                            XML_PARSE_NONET | XML_PARSE_HUGE | XML_PARSE_RECOVER |
                                XML_PARSE_IGNORE_ENC | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
    if (!document)
        return NULL;
    collada_file *file = allocate(1, sizeof *file);
    file->document = document;
    collect(file, xmlDocGetRootElement(document), 0);
    if (file->effects)
        qsort(file->effects, file->effect_count, sizeof *file->effects, compare_ids);
    /* assimp leaves out a material whose effect is missing. */
    size_t kept = 0;
    for (size_t i = 0; i < file->material_count; i++)
        if (effect_of(file, file->materials[i].node))
            file->materials[kept++] = file->materials[i];
    if ((file->material_count = kept))
        qsort(file->materials, kept, sizeof *file->materials, compare_ids);
    return file;
}

void collada_close(collada_file *file)
{
    if (!file)
        return;
    xmlFreeDoc(file->document);
    free(file->materials);
    free(file->effects);
    free(file);
}

/* assimp closes the gaps between a mesh's sets, but not between the numbers that refer to them. */
static uint32_t place_of_set(const collada_file *file, uint32_t set)
{
    return set < MOST_SETS && file->sets >> set & 1
               ? (uint32_t)__builtin_popcount(file->sets & ((1U << set) - 1))
               : 0;
}

static void complete_texture(const collada_file *file, const xmlNode *effect, const xmlNode *slot,
                             texture_use *use)
{
    use->uv_set = place_of_set(file, use->uv_set);
    const char *name = attribute(descendant(slot, "texture", NULL), "texture");
    const xmlNode *sampler = descendant(effect, "newparam", name);
    for (int k = 0; k < 2; k++) {
        const char *mode = text_of(descendant(sampler, k ? "wrap_t" : "wrap_s", NULL));
        if (strncmp(mode, "MIRROR_ONCE", 11) == 0 || strncmp(mode, "BORDER", 6) == 0)
            use->ignored = *mode == 'M' ? "MIRROR_ONCE" : "BORDER";
        if (strncmp(mode, "NONE", 4) == 0)
            use->ignored = "wrap mode NONE";
        if (strncmp(mode, "MIRROR", 6) == 0)
            use->wraps[k] = WRAP_MIRROR;
        if (strncmp(mode, "CLAMP", 5) == 0 || strncmp(mode, "BORDER", 6) == 0)
            use->wraps[k] = WRAP_CLAMP;
    }
}

/* With t for the transparency, and x for the texture's alpha in the modes A_ONE and A_ZERO or its
 * grey in the other two, the opacity is t x in the modes that end in ONE, and otherwise 1 - t x. */
static void complete_opacity(const xmlNode *effect, const xmlNode *slot, material_source *source)
{
    const char *mode = attribute(slot, "opaque");
    double factor =
        strtod(text_of(descendant(descendant(effect, "transparency", NULL), "float", NULL)), NULL);
    /* Many exporters write 0 for a factor that is meant to do nothing. */
    factor = factor > 0 && factor < 1 ? factor : 1;
    bool is_inverted = strstr(mode, "_ZERO");
    texture_use *use = &source->opacity;
    source->alpha = is_inverted ? 1 : factor;
    use->base = is_inverted;
    use->gain = is_inverted ? -factor : 1;
    /* Maya names the colour texture here too, and then means its alpha whatever the mode. */
    bool is_color = source->color.name && strcmp(source->color.name, use->name) == 0;
    if (strncmp(mode, "RGB_", 4) == 0 && !is_color)
        use->channel = CHANNEL_GREY;
    else if (strcmp(mode, "A_ZERO") == 0)
        use->channel = CHANNEL_ALPHA;
}

void collada_complete_material(const collada_file *file, size_t number, const char *name,
                               material_source *source)
{
    const xmlNode *node = number < file->material_count ? file->materials[number].node : NULL;
    if (strcmp(attribute(node, "name"), name) != 0 && strcmp(attribute(node, "id"), name) != 0) {
        source->opacity.ignored = "opaque mode, since it cannot find the material's effect";
        source->color.uv_set = source->opacity.uv_set = 0;
        return;
    }
    const xmlNode *effect = descendant(effect_of(file, node), "profile_COMMON", NULL);
    complete_texture(file, effect, descendant(effect, "diffuse", NULL), &source->color);
    if (!source->opacity.name)
        return;
    const xmlNode *slot = descendant(effect, "transparent", NULL);
    complete_texture(file, effect, slot, &source->opacity);
    complete_opacity(effect, slot, source);
}
