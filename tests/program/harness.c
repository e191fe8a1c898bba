#include "harness.h"

#include <ftw.h>
#include <stdarg.h>
#include <sys/wait.h>
#include <tinyexr.h>
#include <unistd.h>

static char *folder;
static const void **kept;
static size_t kept_count;

static const void *keep(const void *memory)
{
    kept = grow_array(kept, kept_count, sizeof(void *));
    return kept[kept_count++] = memory;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

static void remove_folder(void)
{
    nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

/* Check runs each test in its own process, so each gets its own folder. */
static void enter_folder(void)
{
    if (folder)
        return;
    folder = format_text("%s/afsm-test-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    ck_assert(mkdtemp(folder) && chdir(folder) == 0 && atexit(remove_folder) == 0);
}

static int run_command(const char *format, va_list arguments)
{
    enter_folder();
    char *command = NULL;
    ck_assert_int_ge(vasprintf(&command, format, arguments), 0);
    keep(command);
    pid_t child = fork();
    if (child == 0) {
        execl(
            "/bin/sh", "sh", "-c",
            format_text("PATH='%s':$PATH; { %s\n} >out 2>err </dev/null", PROGRAM_FOLDER, command),
            (char *)NULL);
        _exit(127);
    }
    int status = 0;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int shell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int status = run_command(format, arguments);
    va_end(arguments);
    return status;
}

void expect_status(int wanted, const char *words, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int status = run_command(format, arguments);
    va_end(arguments);
    const char *command = kept[kept_count - 1];
    const char *messages = text_of("err");
    ck_assert_msg(status == wanted && strstr(messages, words),
                  "%s\nwanted %d and '%s', got %d and: %.1500s", command, wanted, words, status,
                  messages);
}

void put_bytes(const char *name, const void *data, size_t size)
{
    enter_folder();
    FILE *file = fopen(name, "wb");
    ck_assert(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

void put_text(const char *name, const char *text)
{
    put_bytes(name, text, strlen(text));
}

void put_json(const char *name, char *text)
{
    for (char *c = strchr(text, '\''); c; c = strchr(c, '\''))
        *c = '"';
    put_text(name, text);
    free(text);
}

void put_array(const char *name, const char *type, size_t rows, size_t columns, const void *data)
{
    enter_folder();
    FILE *file = fopen(name, "wb");
    ck_assert_ptr_nonnull(file);
    npy_write(file, type, rows, columns, data);
    ck_assert_int_eq(fclose(file), 0);
}

void put_picture(const char *name, image picture)
{
    enter_folder();
    FILE *file = fopen(name, "wb");
    problem why;
    ck_assert(file && png_write(file, &picture, &why) && fclose(file) == 0);
}

static bytes bytes_of(const char *name)
{
    bytes contents;
    problem why;
    ck_assert_msg(read_file(name, &contents, &why), "%s", why.text);
    keep(contents.data);
    return contents;
}

const char *text_of(const char *name)
{
    return bytes_of(name).data;
}

const void *array_of(const char *name, const char *header_words, size_t size)
{
    bytes contents = bytes_of(name);
    ck_assert_uint_eq(contents.size, 128 + size);
    ck_assert_mem_eq(contents.data, "\x93NUMPY\1\0\x76\0", 10);
    ck_assert_msg(memmem(contents.data, 128, header_words, strlen(header_words)) &&
                      contents.data[127] == '\n',
                  "%.118s", contents.data + 10);
    return contents.data + 128;
}

const json_t *json_of(const char *name)
{
    json_error_t error;
    json_t *value = json_loads(text_of(name), 0, &error);
    ck_assert_msg(value, "%s: %s", name, error.text);
    return keep(value);
}

image picture_of(const char *name)
{
    image picture;
    problem why;
    ck_assert_msg(image_read(name, &picture, &why), "%s", why.text);
    keep(picture.pixels);
    return picture;
}

const float *exr_of(const char *name, int width, int height)
{
    float *pixels = NULL;
    int size[2] = {0};
    ck_assert_int_eq(LoadEXR(&pixels, &size[0], &size[1], name, NULL), TINYEXR_SUCCESS);
    ck_assert(size[0] == width && size[1] == height);
    return keep(pixels);
}

int green_at(image picture, int x, int y)
{
    return picture.pixels[4 * (y * picture.width + x) + 1];
}

double picture_difference(image a, image b)
{
    ck_assert(a.width == b.width && a.height == b.height);
    double squares = 0;
    for (int i = 0; i < 4 * a.width * a.height; i++)
        squares += pow(a.pixels[i] - b.pixels[i], 2);
    return sqrt(squares / (3.0 * a.width * a.height));
}
