/* A tree whose leaves are cut out of squares, as games have them. */
#include "scene/shapes.h"

#include <stdlib.h>

#define LEAF_TEXELS 256
#define LEVELS 4
#define TWIGS 81 /* 3 to the power of that */

typedef struct growth {
    mesh wood;
    dvec3 twigs[TWIGS][2];
    size_t twig_count;
    uint32_t lot;
} growth;

/* From -1 to 1, by Marsaglia's xorshift. */
static double draw_lot(growth *g)
{
    g->lot ^= g->lot << 13;
    g->lot ^= g->lot >> 17;
    g->lot ^= g->lot << 5;
    return g->lot * 0x1p-31 - 1;
}

static dvec3 draw_vector(growth *g)
{
    dvec3 v;
    v.x = draw_lot(g);
    v.y = draw_lot(g);
    v.z = draw_lot(g);
    return v;
}

static void grow_branch(growth *g, dvec3 from, dvec3 way, double radius, int level)
{
    dvec3 bend = dvec3_add_scaled(dvec3_scale(way, 0.5), draw_vector(g), 0.06 * dvec3_length(way));
    const dvec3 path[3] = {from, dvec3_add(from, bend), dvec3_add(from, way)};
    mesh_add_tube(&g->wood, path, 3, radius, level < 2 ? 10 : 5, false);
    if (level == LEVELS) {
        g->twigs[g->twig_count][0] = from;
        g->twigs[g->twig_count++][1] = way;
        return;
    }
    double turn = M_PI * draw_lot(g);
    for (int i = 0; i < 3; i++) {
        dvec3 along = dvec3_normalize(way);
        dvec3 aside = rotate_about(dvec3_perpendicular(along), along, turn + 2 * M_PI * i / 3);
        dvec3 next = dvec3_add(dvec3_add_scaled(along, aside, 0.8 + 0.25 * draw_lot(g)),
                               dvec3_make(0, 0.12, 0));
        grow_branch(g, dvec3_add_scaled(from, way, 0.96),
                    dvec3_scale(dvec3_normalize(next), 0.68 * dvec3_length(way)), 0.62 * radius,
                    level + 1);
    }
}

/* Five toothed lobes, from a stalk at the bottom. */
static image leaf_picture(void)
{
    image picture = {LEAF_TEXELS, LEAF_TEXELS, allocate((size_t)LEAF_TEXELS * LEAF_TEXELS, 4)};
    uint8_t *texel = picture.pixels;
    for (int row = 0; row < LEAF_TEXELS; row++) {
        for (int column = 0; column < LEAF_TEXELS; column++, texel += 4) {
            double x = (column + 0.5) / LEAF_TEXELS - 0.5;
            double y = 0.68 - (row + 0.5) / LEAF_TEXELS;
            double angle = fabs(atan2(x, y));
            double from_vein = fabs(remainder(angle, 0.92));
            double reach = (0.66 - 0.15 * angle) * (1 - 1.1 * from_vein + 0.035 * cos(40 * angle));
            bool is_leaf = hypot(x, y) < (angle < 2.3 ? reach : 0.1) || (y < 0 && fabs(x) < 0.012);
            double pale = max_d(1 - 70 * from_vein * hypot(x, y), 0);
            memcpy(texel,
                   (const uint8_t[4]){(uint8_t)(105 + 50 * pale), (uint8_t)(160 + 30 * pale),
                                      (uint8_t)(45 + 30 * pale), is_leaf ? 255 : 0},
                   4);
        }
    }
    return picture;
}

static mesh make_leaves(growth *g, uint32_t count, double size)
{
    mesh m = {.uvs = allocate(4 * (size_t)count, sizeof *m.uvs)};
    const texture_binding leaf = {0, {WRAP_CLAMP, WRAP_CLAMP}};
    m.look = (material){{1, 1, 1}, leaf, 0.3, .mask = leaf, .mask_threshold = 128};
    for (uint32_t i = 0; i < count; i++) {
        const dvec3 *twig = g->twigs[i % TWIGS];
        dvec3 centre = dvec3_add_scaled(twig[0], twig[1], 0.8 + 0.5 * draw_lot(g));
        centre = dvec3_add_scaled(centre, draw_vector(g), 0.3);
        dvec3 normal = dvec3_normalize(dvec3_add(draw_vector(g), dvec3_make(0, 0.7, 0)));
        dvec3 u = rotate_about(dvec3_perpendicular(normal), normal, M_PI * draw_lot(g));
        for (int k = 0; k < 4; k++) {
            float *uv = m.uvs[m.vertex_count];
            uv[0] = (float)(k & 1);
            uv[1] = (float)(k >> 1);
            mesh_add_vertex(&m, dvec3_add_scaled(dvec3_add_scaled(centre, u, size * (uv[0] - 0.5)),
                                                 dvec3_cross(normal, u), size * (uv[1] - 0.5)));
        }
        mesh_add_triangle(&m, 4 * i, 4 * i + 1, 4 * i + 3);
        mesh_add_triangle(&m, 4 * i, 4 * i + 3, 4 * i + 2);
    }
    return m;
}

model shape_tree(uint32_t leaves, double leaf_size, uint32_t seed, const char *name)
{
    growth *g = allocate(1, sizeof *g);
    g->lot = (seed + 1) * 2654435761U | 1;
    grow_branch(g, (dvec3){0}, dvec3_make(0, 1.7, 0), 0.13, 0);
    g->wood.look = (material){{0.2, 0.13, 0.08}, .texture.image = NO_TEXTURE};
    model m = model_of_mesh(g->wood, name);
    *APPEND(m.meshes, m.mesh_count) = make_leaves(g, leaves, leaf_size);
    *APPEND(m.parts, m.part_count) = (part){1, .to_model = transform_identity()};
    *APPEND(m.textures, m.texture_count) = leaf_picture();
    free(g);
    return m;
}
