/* Turns the PTX text of one function into instructions. */
#include "machine.h"

#include <ctype.h>
#include <stdlib.h>

typedef struct token {
    const char *text;
    size_t length;
} token;

/* A register, a numbered run of them such as %r<9>, a variable, or a label. */
typedef struct symbol {
    token name;
    uint32_t depth; /* of braces */
    bool is_register;
    uint32_t first, count;
    variable memory;
} symbol;

typedef struct parser {
    function *f;
    const char *at;
    token next;
    uint32_t depth;
    symbol *symbols, *labels, *branches;
    size_t symbol_count, label_count, branch_count;
    uint64_t *constants;
} parser;

static bool is_word_part(char c)
{
    return isalnum((unsigned char)c) || (c && strchr("_$%.", c));
}

static token take(parser *p)
{
    token taken = p->next;
    for (;; p->at += strcspn(p->at, "\n")) {
        p->at += strspn(p->at, " \t\r\n");
        if (strncmp(p->at, "//", 2) != 0)
            break;
    }
    const char *end = p->at + (*p->at != '\0');
    while (is_word_part(*p->at) && is_word_part(*end))
        end++;
    p->next = (token){p->at, (size_t)(end - p->at)};
    p->at = end;
    return taken;
}

static bool are_equal(token a, token b)
{
    return a.length == b.length && memcmp(a.text, b.text, a.length) == 0;
}
static bool is(token t, const char *text)
{
    return are_equal(t, (token){text, strlen(text)});
}

static bool accept(parser *p, const char *text)
{
    return is(p->next, text) && take(p).text;
}

static _Noreturn void unknown(const parser *p, token t)
{
    fault("unknown PTX in %s: '%.*s' in '%.*s'", p->f->name, (int)t.length, t.text,
          (int)strcspn(t.text, "\n"), t.text);
}

static void expect(parser *p, const char *text)
{
    if (!accept(p, text))
        unknown(p, p->next);
}

static uint64_t take_number(parser *p)
{
    bool is_negative = accept(p, "-");
    token t = take(p);
    if (!isdigit((unsigned char)*t.text))
        unknown(p, t);
    bool is_float = t.length > 2 && t.text[0] == '0' && strchr("fFdD", t.text[1]);
    uint64_t value = is_float ? strtoull(t.text + 2, NULL, 16) : strtoull(t.text, NULL, 0);
    return is_negative ? 0 - value : value;
}

static uint64_t place(uint32_t *top, uint32_t size, uint32_t alignment)
{
    *top = (*top + alignment - 1) / alignment * alignment + size;
    return *top - size;
}

/* What follows .param, .local or .shared. */
static variable declare(parser *p, space where)
{
    uint32_t alignment = accept(p, ".align") ? (uint32_t)take_number(p) : 0;
    uint32_t size = (uint32_t)strtoul(take(p).text + 2, NULL, 10) / 8;
    alignment = alignment ? alignment : size;
    while (accept(p, ".ptr") || accept(p, ".global") || (accept(p, ".align") && take_number(p))) {
    }
    token name = take(p);
    if (accept(p, "[")) {
        size *= is(p->next, "]") ? 0 : (uint32_t)take_number(p);
        expect(p, "]");
    }
    variable v = {where, .size = size};
    if (where == SPACE_SHARED)
        v.address = size ? STATIC_SHARED_START + place(&p->f->shared_bytes, size, alignment)
                         : DYNAMIC_SHARED_START;
    else
        v.address = place(where == SPACE_PARAM ? &p->f->parameter_bytes : &p->f->owner->local_bytes,
                          size, alignment);
    *APPEND(p->symbols, p->symbol_count) = (symbol){name, p->depth, .memory = v};
    return v;
}

static void declare_registers(parser *p)
{
    take(p);
    do {
        symbol s = {take(p), p->depth, true, .first = p->f->register_count};
        if (accept(p, "<")) {
            s.count = (uint32_t)take_number(p);
            expect(p, ">");
        }
        p->f->register_count += s.count ? s.count : 1;
        *APPEND(p->symbols, p->symbol_count) = s;
    } while (accept(p, ","));
}

/* Unoptimised code copies the first values of its structs from bytes such as these. */
static symbol declare_constant(parser *p)
{
    expect(p, ".align");
    take_number(p);
    expect(p, ".b8");
    token name = take(p);
    expect(p, "[");
    size_t size = take_number(p);
    expect(p, "]");
    uint8_t *bytes = allocate(size, 1);
    if (accept(p, "=") && accept(p, "{"))
        for (size_t i = 0; i < size && !accept(p, "}"); i++, accept(p, ","))
            bytes[i] = (uint8_t)take_number(p);
    return (symbol){name, .memory = {SPACE_GLOBAL, .address = place_on_devices(bytes, size)}};
}

/* Shared variables may be declared outside the kernel that uses them. */
static symbol declare_from_module(parser *p, token name)
{
    const char *line = memmem(p->f->owner->text, (size_t)(p->f->source - p->f->owner->text),
                              name.text, name.length);
    while (line && line[-1] != '\n')
        line--;
    parser outer = *p;
    outer.at = line ? line : "";
    outer.depth = 0;
    take(&outer);
    if (accept(&outer, ".global"))
        return declare_constant(&outer);
    accept(&outer, ".extern");
    if (!accept(&outer, ".shared") || !p->f->is_kernel)
        unknown(p, name);
    declare(&outer, SPACE_SHARED);
    p->symbols = outer.symbols;
    p->symbol_count = outer.symbol_count;
    return p->symbols[p->symbol_count - 1];
}

static symbol look_up(parser *p, token name)
{
    static const char *const specials[SPECIAL_REGISTERS] = {
        "%tid.x",   "%tid.y",       "%tid.z",       "%ntid.x",      "%ntid.y",      "%ntid.z",
        "%ctaid.x", "%ctaid.y",     "%ctaid.z",     "%nctaid.x",    "%nctaid.y",    "%nctaid.z",
        "%laneid",  "%lanemask_lt", "%lanemask_le", "%lanemask_ge", "%lanemask_gt", "_"};
    token stem = name;
    while (isdigit((unsigned char)stem.text[stem.length - 1]))
        stem.length--;
    for (size_t i = p->symbol_count; i-- > 0;) {
        symbol s = p->symbols[i];
        if (!are_equal(s.name, s.count ? stem : name))
            continue;
        s.first += s.count ? (uint32_t)strtoul(name.text + stem.length, NULL, 10) : 0;
        return s;
    }
    for (uint32_t i = 0; i < SPECIAL_REGISTERS; i++)
        if (is(name, specials[i]))
            return (symbol){.is_register = true, .first = i};
    return declare_from_module(p, name);
}

static operand constant(parser *p, uint64_t value)
{
    size_t index = 0;
    while (index < p->f->constant_count && p->constants[index] != value)
        index++;
    if (index == p->f->constant_count)
        *APPEND(p->constants, p->f->constant_count) = value;
    return (operand){(uint32_t)index, .is_constant = true};
}

/* A variable stands for its address, and sets `where`. */
static operand take_operand(parser *p, space *where)
{
    if (isdigit((unsigned char)*p->next.text) || is(p->next, "-"))
        return constant(p, take_number(p));
    bool is_negated = accept(p, "!");
    symbol s = look_up(p, take(p));
    if (s.is_register)
        return (operand){s.first, .is_negated = is_negated};
    *where = s.memory.space;
    return constant(p, s.memory.address);
}

/* In the address of a surface's texel: [handle, {x, y}]. */
static void take_coordinates(parser *p, instruction *in)
{
    space unused = SPACE_GENERIC;
    for (expect(p, "{"); !accept(p, "}"); accept(p, ","), in->coordinates++) {
        if (in->operand_count == MAX_OPERANDS)
            unknown(p, p->next);
        in->operands[in->operand_count++] = take_operand(p, &unused);
    }
}

/* Returns the space of a variable among them, if there is one. */
static space take_operands(parser *p, instruction *in)
{
    space where = SPACE_GENERIC;
    for (bool is_in_braces = false; !is(p->next, ";"); accept(p, ",")) {
        if (accept(p, "{")) {
            is_in_braces = true;
            in->vector = 0;
            in->vector_start = in->operand_count;
        }
        in->has_predicate |= accept(p, "|");
        bool is_address = accept(p, "[");
        if (in->operand_count == MAX_OPERANDS)
            unknown(p, p->next);
        in->operands[in->operand_count++] = take_operand(p, &where);
        if (is_address) {
            in->offset = accept(p, "+") ? (int64_t)take_number(p) : 0;
            if (accept(p, ","))
                take_coordinates(p, in);
            expect(p, "]");
        }
        in->vector = (uint8_t)(in->vector + is_in_braces);
        is_in_braces &= !accept(p, "}");
    }
    return where;
}

static void take_call(parser *p, instruction *in)
{
    size_t count = 0;
    for (; !is(p->next, ";"); accept(p, ",")) {
        if (!accept(p, "(")) {
            token name = take(p);
            in->callee = find_function(p->f->owner, name.text, name.length);
            parse_function(in->callee);
            continue;
        }
        for (; !accept(p, ")"); accept(p, ","))
            *APPEND(in->arguments, count) = look_up(p, take(p)).memory;
        in->has_predicate |= !in->callee; /* here: the first argument is the result */
    }
    if (!in->callee || count != in->callee->parameter_count)
        unknown(p, p->next);
}

static void take_instruction(parser *p)
{
    instruction in = {.vector = 1, .text = p->next.text, .is_guarded = accept(p, "@")};
    space unused = SPACE_GENERIC;
    if (in.is_guarded)
        in.guard = take_operand(p, &unused);
    token name = take(p);
    if (accept(p, ":")) {
        *APPEND(p->labels, p->label_count) = (symbol){name, .first = (uint32_t)p->f->length};
        return;
    }
    char *words = format_text("%.*s", (int)name.length, name.text);
    decode(&in, words);
    in.is_volatile = strstr(words, ".volatile") || strstr(words, ".relaxed");
    free(words);
    if (is(p->next, "afsm_failed_line"))
        in.run = check_assertion;
    if (in.flow == FLOW_BRANCH)
        *APPEND(p->branches, p->branch_count) = (symbol){take(p), .first = (uint32_t)p->f->length};
    else if (in.flow == FLOW_CALL)
        take_call(p, &in);
    else if ((take_operands(p, &in) == SPACE_LOCAL || !p->f->is_kernel) && in.space == SPACE_PARAM)
        in.space = SPACE_LOCAL;
    expect(p, ";");
    *APPEND(p->f->code, p->f->length) = in;
}

static void leave_braces(parser *p)
{
    size_t kept = 0;
    for (size_t i = 0; i < p->symbol_count; i++)
        if (p->symbols[i].depth < p->depth)
            p->symbols[kept++] = p->symbols[i];
    p->symbol_count = kept;
    p->depth--;
}

static void take_body(parser *p)
{
    do {
        if (accept(p, "{"))
            p->depth++;
        else if (accept(p, "}"))
            leave_braces(p);
        else if (accept(p, ".reg"))
            declare_registers(p);
        else if (accept(p, ".local") || accept(p, ".param"))
            declare(p, SPACE_LOCAL);
        else if (accept(p, ".shared"))
            declare(p, SPACE_SHARED);
        else if (is(p->next, ".pragma") || is(p->next, ".loc")) {
            p->at += strcspn(p->at, "\n");
            take(p);
        } else if (!accept(p, ";"))
            take_instruction(p);
    } while (p->depth > 0);
}

static void take_header(parser *p)
{
    function *f = p->f;
    while (!is(p->next, "{")) {
        token t = take(p);
        if (is(t, ".param")) {
            variable v = declare(p, f->is_kernel ? SPACE_PARAM : SPACE_LOCAL);
            *APPEND(f->parameters, f->parameter_count) = v;
        } else if (is(t, ".maxntid")) {
            for (f->most_threads = (uint32_t)take_number(p); accept(p, ",");)
                f->most_threads *= (uint32_t)take_number(p);
        } else if (*t.text == '.' && !is(t, ".minnctapersm") && t.text != f->source) {
            unknown(p, t);
        }
    }
}

static void link_branches(const parser *p)
{
    for (const symbol *branch = p->branches; branch < p->branches + p->branch_count; branch++) {
        const symbol *label = p->labels;
        while (label < p->labels + p->label_count && !are_equal(label->name, branch->name))
            label++;
        if (label == p->labels + p->label_count)
            unknown(p, branch->name);
        p->f->code[branch->first].target = label->first;
    }
}

void parse_function(function *f)
{
    if (f->is_parsed)
        return;
    if (f->register_count)
        fault("%s is recursive", f->name);
    f->register_count = SPECIAL_REGISTERS;
    f->most_threads = 1024;
    parser p = {.f = f, .at = f->source};
    take(&p);
    take_header(&p);
    take_body(&p);
    *APPEND(f->code, f->length) = (instruction){.flow = FLOW_RETURN, .text = "}"};
    link_branches(&p);
    find_rejoins(f);
    f->constants = aligned_alloc(_Alignof(row), (f->constant_count + 1) * sizeof(row));
    if (!f->constants)
        fault("out of memory");
    for (size_t i = 0; i < f->constant_count * LANES; i++)
        f->constants[i / LANES].lane[i % LANES] = p.constants[i / LANES];
    f->is_parsed = true;
    free(p.constants);
    free(p.symbols);
    free(p.labels);
    free(p.branches);
}
