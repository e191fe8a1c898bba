/* From an opcode's words, such as ld.global.nc.v4.u32, to a handler. Every word must be known. */
#include "machine.h"

#include <stdio.h>
#include <stdlib.h>

static const opcode flow_opcodes[] = {
    {"bra", "", .ignored = "uni", .flow = FLOW_BRANCH},
    {"call", "", .ignored = "uni", .flow = FLOW_CALL},
    {"ret", "", .flow = FLOW_RETURN},
    {"exit", "", .flow = FLOW_EXIT},
    {"bar", "", .modes = "sync", .flow = FLOW_BARRIER},
    {"barrier", "", .modes = "sync", .ignored = "aligned", .flow = FLOW_BARRIER},
    {"bar", "pred", .modes = "sync or and", .ignored = "red", .flow = FLOW_BARRIER},
    {0}};

/* The place of a word in a list of words between spaces, or -1. */
static int place_in(const char *list, const char *word, size_t length)
{
    for (int place = 0; list && *list; place++) {
        size_t here = strcspn(list, " ");
        if (here == length && strncmp(list, word, length) == 0)
            return place;
        list += here + (list[here] == ' ');
    }
    return -1;
}

static bool is_double(type t)
{
    return t.kind == 'f' && t.bits == 64;
}

static bool try_opcode(const opcode *candidate, const char *words, bool is_access, instruction *in)
{
    size_t length = strcspn(words, ".");
    if (place_in(candidate->name, words, length) < 0)
        return false;
    instruction found = *in;
    found.mode = -1;
    for (words += length; *words; words += length) {
        length = strcspn(++words, ".");
        int mode = place_in(candidate->modes, words, length);
        int where = is_access ? place_in("shared local param global", words, length) : -1;
        if (place_in(candidate->types, words, length) >= 0) {
            found.source_type =
                (type){*words, (uint8_t)(*words == 'p' ? 1 : strtoul(words + 1, NULL, 10))};
            found.type = found.type.bits ? found.type : found.source_type;
        } else if (mode >= 0 && found.mode < 0) {
            found.mode = mode;
        } else if (where >= 0) {
            found.space = (space)(SPACE_SHARED + where);
        } else if (place_in(candidate->ignored, words, length) < 0) {
            return false;
        }
    }
    if ((candidate->modes && found.mode < 0) || (*candidate->types && !found.type.bits))
        return false;
    *in = found;
    in->run = candidate->run;
    in->flow = candidate->flow;
    /* Doubles are only moved by these, and their sign is a bit that other instructions take along.
     */
    in->is_fp64 =
        !is_access &&
        place_in("mov selp neg abs copysign", candidate->name, strlen(candidate->name)) < 0 &&
        (is_double(found.type) || is_double(found.source_type));
    return true;
}

/* Each test parses its kernels anew, and those use a few hundred opcodes again and again. */
typedef struct known_opcode {
    char words[64];
    const opcode *found;
    bool is_access;
} known_opcode;

void decode(instruction *in, const char *words)
{
    static known_opcode known[1024];
    uint32_t hash = 0;
    for (const char *at = words; *at; at++)
        hash = 31 * hash + (uint8_t)*at;
    known_opcode *slot = &known[hash % (sizeof known / sizeof *known)];
    if (slot->found && strcmp(slot->words, words) == 0 &&
        try_opcode(slot->found, words, slot->is_access, in))
        return;
    const opcode *const tables[] = {arithmetic_opcodes, access_opcodes, lane_opcodes,
                                    surface_opcodes, flow_opcodes};
    for (size_t i = 0; i < sizeof tables / sizeof(const opcode *); i++) {
        for (const opcode *candidate = tables[i]; candidate->name; candidate++) {
            if (!try_opcode(candidate, words, tables[i] == access_opcodes, in))
                continue;
            *slot = (known_opcode){.found = candidate, .is_access = tables[i] == access_opcodes};
            (void)snprintf(slot->words, sizeof slot->words, "%s", words);
            return;
        }
    }
    fault("unknown PTX instruction %s", words);
}
