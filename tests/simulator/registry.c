/* The calls that nvcc's generated code makes at start-up, to hand over its kernels. */
#include "runtime.h"

#include <stdlib.h>

/* The parts of a fat binary's headers that lead to its PTX. */
typedef struct fatbin_wrapper {
    uint32_t magic, version;
    const struct fatbin {
        uint32_t magic;
        uint16_t version, header_bytes;
        uint64_t bytes;
    } * data;
} fatbin_wrapper;

typedef struct fatbin_entry {
    uint16_t kind, version;
    uint32_t header_bytes;
    uint64_t bytes;
} fatbin_entry;

#define FATBIN_MAGIC 0xba55ed50
#define PTX_KIND 1

static const void **host_functions;
static function **kernels;
static size_t kernel_count;

static const char *find_ptx(const fatbin_wrapper *wrapper)
{
    if (wrapper->data->magic != FATBIN_MAGIC)
        fault("unknown kind of fat binary");
    const char *at = (const char *)wrapper->data + wrapper->data->header_bytes;
    for (const char *end = at + wrapper->data->bytes; at < end;) {
        fatbin_entry entry;
        memcpy(&entry, at, sizeof entry);
        at += entry.header_bytes;
        if (entry.kind == PTX_KIND && memchr(at, 0, entry.bytes) && strstr(at, ".address_size 64"))
            return at;
        at += entry.bytes;
    }
    fault("an object has no plain PTX: keep a virtual architecture, and pass --compress-mode=none");
}

/* Notes where each function is. One is only parsed when it is first needed. */
static void list_functions(module *m)
{
    for (const char *at = strchr(m->text, '.'); at; at = strchr(at + 1, '.')) {
        bool is_kernel = strncmp(at, ".entry ", 7) == 0;
        if ((!is_kernel && strncmp(at, ".func ", 6) != 0) || at[strcspn(at, "{;")] != '{')
            continue;
        const char *name = strchr(at, ' ');
        name += strspn(name, " ");
        if (*name == '(')
            name += strcspn(name, ")") + 1;
        name += strspn(name, " ");
        function *f = allocate(1, sizeof *f);
        *f = (function){m, format_text("%.*s", (int)strcspn(name, "( \n"), name), at,
                        .is_kernel = is_kernel};
        m->functions = grow_array(m->functions, m->function_count, sizeof(function *));
        m->functions[m->function_count++] = f;
    }
}

function *find_function(module *m, const char *name, size_t length)
{
    for (size_t i = 0; i < m->function_count; i++)
        if (strlen(m->functions[i]->name) == length &&
            memcmp(m->functions[i]->name, name, length) == 0)
            return m->functions[i];
    fault("unknown device function %.*s", (int)length, name);
}

function *find_kernel(const void *host_function)
{
    for (size_t i = 0; i < kernel_count; i++) {
        if (host_functions[i] == host_function) {
            parse_function(kernels[i]);
            return kernels[i];
        }
    }
    return NULL;
}

function **all_kernels(size_t *count)
{
    *count = kernel_count;
    return kernels;
}

void *__cudaRegisterFatBinary(const fatbin_wrapper *wrapper)
{
    module *m = allocate(1, sizeof *m);
    m->text = find_ptx(wrapper);
    list_functions(m);
    return m;
}

/* These take more arguments, which are of no use here. Kernels that use a variable are refused. */
void __cudaRegisterFunction(module *m, const void *host_function, const char *name)
{
    host_functions = grow_array(host_functions, kernel_count, sizeof(void *));
    kernels = grow_array(kernels, kernel_count, sizeof(function *));
    host_functions[kernel_count] = host_function;
    kernels[kernel_count++] = find_function(m, name, strlen(name));
}

void __cudaRegisterVar(void) {}
void __cudaRegisterFatBinaryEnd(void) {}
void __cudaUnregisterFatBinary(void) {}
