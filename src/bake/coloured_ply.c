#include "bake/coloured_ply.h"

#include <stdlib.h>

/* Floats will do, which all readers take, if they move no vertex by more than this of the whole. */
#define FLOATS_SHARE 0x1p-18

typedef struct ply_writer {
    FILE *file;
    color_ramp ramp;
    bool has_doubles;
} ply_writer;

static bool needs_doubles(const surfaces *s)
{
    aabb64 box = world_bounds(s->scene);
    bool is_needed = FLOAT_ROUNDOFF * dvec3_max_norm(aabb64_magnitude(box)) >
                     FLOATS_SHARE * dvec3_max_norm(aabb64_half(box));
    for (size_t i = 0; i < s->piece_count; i++)
        is_needed |= s->pieces[i].mesh->precise != NULL;
    return is_needed;
}

static void write_header(const ply_writer *w, size_t vertices, size_t faces)
{
    const char *type = w->has_doubles ? "double" : "float";
    (void)fprintf(
        w->file,
        "ply\nformat binary_%s_endian 1.0\ncomment baked by afsm; colours run from 0 to %g\n"
        "element vertex %zu\nproperty %s x\nproperty %s y\nproperty %s z\n"
        "property uchar red\nproperty uchar green\nproperty uchar blue\n"
        "property float quality\nelement face %zu\n"
        "property list uchar uint vertex_indices\nend_header\n",
        __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "little" : "big", w->ramp.full_scale, vertices,
        type, type, type, faces);
}

static void write_vertex(const ply_writer *w, dvec3 position, float value)
{
    double place = min_d(value / w->ramp.full_scale, 1) * (double)(w->ramp.count - 1);
    size_t stop = min_size((size_t)place, w->ramp.count - 2);
    dvec3 below = fvec3_widen(w->ramp.stops[stop]);
    dvec3 color = dvec3_add_scaled(below, dvec3_sub(fvec3_widen(w->ramp.stops[stop + 1]), below),
                                   place - (double)stop);
    const uint8_t rgb[3] = {srgb_byte(color.x), srgb_byte(color.y), srgb_byte(color.z)};
    fvec3 rounded = fvec3_round(position);
    (void)(w->has_doubles ? fwrite(&position, sizeof position, 1, w->file)
                          : fwrite(&rounded, sizeof rounded, 1, w->file));
    (void)fwrite(rgb, sizeof rgb, 1, w->file);
    (void)fwrite(&value, sizeof value, 1, w->file);
}

static void write_shared_vertices(const ply_writer *w, const surfaces *s, const vertex_rows *rows,
                                  const float *values)
{
    dvec3 *places = vertex_places(s, rows);
    for (size_t row = 0; row < rows->count; row++)
        write_vertex(w, places[row], values[row]);
    free(places);
}

static void write_corners(const ply_writer *w, const surfaces *s, const float *values)
{
    for (const piece *p = s->pieces; p < s->pieces + s->piece_count; p++)
        for (size_t i = 0; i < p->mesh->triangle_count; i++, values++)
            for (int k = 0; k < 3; k++)
                write_vertex(w,
                             dvec3_transform(p->to_world.m,
                                             mesh_position(p->mesh, p->mesh->triangles[i][k])),
                             *values);
}

/* The file has no normals and no transforms, so its winding has to tell the front. */
static void write_faces(const ply_writer *w, const surfaces *s, const vertex_rows *rows)
{
    for (size_t i = 0; i < s->piece_count; i++) {
        const mesh *m = s->pieces[i].mesh;
        for (size_t triangle = 0; triangle < m->triangle_count; triangle++) {
            facet f = facet_make(s, &s->pieces[i], triangle);
            bool is_reversed =
                dvec3_dot(f.normal, dvec3_cross(dvec3_sub(f.corners[1], f.corners[0]),
                                                dvec3_sub(f.corners[2], f.corners[0]))) < 0;
            uint32_t corners[3];
            for (size_t k = 0; k < 3; k++)
                corners[is_reversed ? (3 - k) % 3 : k] =
                    (uint32_t)(rows ? vertex_row(rows, s, i, m->triangles[triangle][k])
                                    : 3 * (s->first_triangles[i] + triangle) + k);
            (void)fputc(3, w->file);
            (void)fwrite(corners, sizeof corners, 1, w->file);
        }
    }
}

void write_coloured_ply(FILE *file, const surfaces *s, const vertex_rows *rows, const float *values,
                        color_ramp ramp)
{
    const ply_writer w = {file, ramp, needs_doubles(s)};
    size_t triangles = surfaces_triangle_count(s);
    write_header(&w, rows ? rows->count : 3 * triangles, triangles);
    if (rows)
        write_shared_vertices(&w, s, rows, values);
    else
        write_corners(&w, s, values);
    write_faces(&w, s, rows);
}
