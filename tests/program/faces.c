/* Concave faces cover what lies inside their outline, in every format that has polygons. */
#include "harness.h"
#include "random.h"

#define MOST_CORNERS 16
#define POINTS 400

typedef struct outline {
    double x[MOST_CORNERS], z[MOST_CORNERS];
    int count;
} outline;

/* A star around the origin, with deep notches, that starts at any corner and runs either way. */
static outline random_star(random_source *random, int count)
{
    outline o = {.count = count};
    double start = random_between(random, 0, 7);
    double step = (random_between(random, 0, 1) < 0.5 ? 2 : -2) * M_PI / count;
    for (int i = 0; i < count; i++) {
        double radius = random_between(random, 0.1, 1);
        o.x[i] = (float)(radius * cos(start + step * i));
        o.z[i] = (float)(radius * sin(start + step * i));
    }
    return o;
}

/* An L whose corners line up, or a comb. */
static outline square_outline(bool is_comb, int first)
{
    static const outline shapes[2] = {
        {{-1, 1, 1, 0, 0, -1}, {-1, -1, 0, 0, 1, 1}, 6},
        {{-1, 0, 1, 1, 0.6, 0.6, 0.2, 0.2, -0.2, -0.2, -0.6, -0.6, -1},
         {-1, -1, -1, 1, 1, -0.5, -0.5, 1, 1, -0.5, -0.5, 1, 1},
         13}};
    outline o = shapes[is_comb];
    for (int i = 0; i < o.count; i++) {
        o.x[i] = shapes[is_comb].x[(i + first) % o.count];
        o.z[i] = shapes[is_comb].z[(i + first) % o.count];
    }
    return o;
}

static bool is_inside(const outline *o, double x, double z)
{
    bool inside = false;
    for (int i = 0, j = o->count - 1; i < o->count; j = i++)
        inside ^= (o->z[i] > z) != (o->z[j] > z) &&
                  x < o->x[i] + (z - o->z[i]) / (o->z[j] - o->z[i]) * (o->x[j] - o->x[i]);
    return inside;
}

static const struct {
    const char *name, *head;
} formats[] = {
    {"a.obj", "# %d\n"},
    {"a.off", "OFF\n%d 1 0\n"},
    {"a.ply",
     "ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty float y\nproperty float "
     "z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"},
    {"a.x3d", "<?xml version=\"1.0\"?><!-- %d --><X3D><Scene><Shape><IndexedFaceSet "
              "convex=\"false\" coordIndex=\""}};

static void put_face(size_t format, const outline *o)
{
    char vertices[MOST_CORNERS * 64] = "";
    char face[MOST_CORNERS * 4] = "";
    char head[300];
    for (int i = 0; i < o->count; i++) {
        size_t at = strlen(vertices);
        (void)snprintf(vertices + at, sizeof vertices - at, "%s%.9g %.9g %.9g\n",
                       format == 0 ? "v " : "", o->x[i], 2 + 0.5 * o->x[i], o->z[i]);
        (void)snprintf(face + strlen(face), sizeof face - strlen(face), " %d", i + (format == 0));
    }
    (void)snprintf(head, sizeof head, formats[format].head, o->count);
    char *text =
        format == 3
            ? format_text(
                  "%s%s -1\"><Coordinate point=\"%s\"/></IndexedFaceSet></Shape></Scene></X3D>",
                  head, face, vertices)
        : format == 0 ? format_text("%s%sf%s\n", head, vertices, face)
                      : format_text("%s%s%d%s\n", head, vertices, o->count, face);
    put_text(formats[format].name, text);
    free(text);
}

LOOP_TEST(a_concave_face_shades_what_is_under_its_outline, COUNT_OF(formats))
{
    random_source random = {(uint64_t)_i};
    double points[POINTS][3] = {{0}};
    for (int i = 0; i < POINTS; i++) {
        points[i][0] = random_between(&random, -1.1, 1.1);
        points[i][2] = random_between(&random, -1.1, 1.1);
    }
    put_array("p.npy", "<f8", POINTS, 3, points);
    for (int k = 0; k < 19 + 13; k++) {
        outline o = k < 19 ? square_outline(k >= 6, k) : random_star(&random, k - 15);
        put_face((size_t)_i, &o);
        RUN("afsm query %s --points p.npy --light sun:0,1,0,0 --samples 1", formats[_i].name);
        const char *lit = text_of("out");
        ck_assert_uint_eq(strlen(lit), 2 * (size_t)POINTS);
        for (size_t i = 0; i < POINTS; i++)
            ck_assert_msg((lit[2 * i] == '0') == is_inside(&o, points[i][0], points[i][2]),
                          "outline %d, point %zu", k, i);
    }
}
