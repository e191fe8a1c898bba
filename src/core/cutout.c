/* A mesh's cut-out: checked copies of its texture coordinates, and its picture as bits. */
#include "core/checks.h"
#include "core/scene.h"

#define DEFAULT_THRESHOLD 128U

static afsm_status check_desc(const afsm_mesh *mesh, afsm_cutout_desc *desc)
{
    afsm_context *context = mesh->scene->context;
    if (!desc->alpha || (!desc->uvs && mesh->vertex_count > 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the cut-out's picture or texture coordinates are NULL");
    if (desc->width == 0 || desc->height == 0 || desc->width > AFSM_MAX_CUTOUT_SIDE ||
        desc->height > AFSM_MAX_CUTOUT_SIDE)
        return afsm_fail(context,
                         desc->width && desc->height ? AFSM_ERROR_LIMIT : AFSM_ERROR_ARGUMENT,
                         "the cut-out's picture is %ux%u: each side must be from 1 to %u",
                         desc->width, desc->height, AFSM_MAX_CUTOUT_SIDE);
    if ((unsigned)desc->wraps[0] > AFSM_WRAP_MIRROR || (unsigned)desc->wraps[1] > AFSM_WRAP_MIRROR)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the cut-out's wrap is unknown");
    if (desc->threshold > 256)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the cut-out's threshold is %u: it must be at most 256", desc->threshold);
    desc->threshold = desc->threshold ? desc->threshold : DEFAULT_THRESHOLD;
    desc->uv_stride = desc->uv_stride ? desc->uv_stride : 2 * sizeof(float);
    desc->texel_stride = desc->texel_stride ? desc->texel_stride : 1;
    desc->row_stride = desc->row_stride ? desc->row_stride : desc->width * desc->texel_stride;
    if (desc->uv_stride < 2 * sizeof(float) ||
        ((uintptr_t)desc->uvs | desc->uv_stride) % sizeof(float))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the texture coordinates overlap, or are not aligned");
    return AFSM_OK;
}

static afsm_status copy_uvs(const afsm_mesh *mesh, const afsm_cutout_desc *desc, mesh_cutout *made)
{
    afsm_context *context = mesh->scene->context;
    TRY(afsm_reserve(context, &made->uvs.host, mesh->vertex_count, 2 * sizeof(float)));
    for (size_t i = 0; i < 2 * (size_t)mesh->vertex_count; i++) {
        float value = ((const float *)((const char *)desc->uvs + i / 2 * desc->uv_stride))[i % 2];
        if (!(fabsf(value) <= AFSM_MAX_UV))
            return afsm_fail(context, isfinite(value) ? AFSM_ERROR_LIMIT : AFSM_ERROR_ARGUMENT,
                             "vertex %zu has a texture coordinate of %g: it must be within %d",
                             i / 2, (double)value, AFSM_MAX_UV);
        ((float *)made->uvs.host.data)[i] = value;
    }
    return afsm_mirror(context, &made->uvs, (size_t)mesh->vertex_count * 2 * sizeof(float),
                       (const void **)&made->view.uvs);
}

static bool is_opaque(const afsm_cutout_desc *desc, size_t column, size_t row)
{
    return desc->alpha[row * desc->row_stride + column * desc->texel_stride] >= desc->threshold;
}

/* How many are opaque, of a texel and those above and below it. */
static uint32_t count_column(const afsm_cutout_desc *desc, int32_t column, const uint32_t *rows)
{
    size_t wrapped = wrap_texel(column, (int32_t)desc->width, desc->wraps[0]);
    return (uint32_t)(is_opaque(desc, wrapped, rows[0]) + is_opaque(desc, wrapped, rows[1]) +
                      is_opaque(desc, wrapped, rows[2]));
}

static bool has_holes(const afsm_cutout_desc *desc)
{
    for (size_t row = 0; row < desc->height; row++)
        for (size_t column = 0; column < desc->width; column++)
            if (!is_opaque(desc, column, row))
                return true;
    return false;
}

static afsm_status class_texels(afsm_context *context, const afsm_cutout_desc *desc,
                                mesh_cutout *made)
{
    size_t words = divide_up(desc->width * desc->height, WORD_TEXELS);
    TRY(afsm_reserve(context, &made->texels.host, words, sizeof(uint32_t)));
    uint32_t *texels = memset(made->texels.host.data, 0, words * sizeof *texels);
    uint32_t place = 0;
    for (int32_t row = 0; row < (int32_t)desc->height; row++) {
        uint32_t rows[3];
        for (int i = 0; i < 3; i++)
            rows[i] = wrap_texel(row + i - 1, (int32_t)desc->height, desc->wraps[1]);
        uint32_t left = count_column(desc, -1, rows);
        uint32_t middle = count_column(desc, 0, rows);
        for (int32_t column = 0; column < (int32_t)desc->width; column++, place++) {
            uint32_t right = count_column(desc, column + 1, rows);
            uint32_t texel = (is_opaque(desc, (size_t)column, rows[1]) ? TEXEL_IS_OPAQUE : 0) |
                             ((left + middle + right) % 9 ? TEXEL_IS_AT_EDGE : 0);
            texels[place / WORD_TEXELS] |= texel << place % WORD_TEXELS * 2;
            left = middle;
            middle = right;
        }
    }
    made->view.size[0] = (int32_t)desc->width;
    made->view.size[1] = (int32_t)desc->height;
    memcpy(made->view.wraps, desc->wraps, sizeof desc->wraps);
    return afsm_mirror(context, &made->texels, words * sizeof *texels,
                       (const void **)&made->view.texels);
}

void afsm_release_cutout(afsm_context *context, mesh_cutout *cut)
{
    afsm_release_twin(context, &cut->uvs);
    afsm_release_twin(context, &cut->texels);
    cut->view = (cutout){0};
}

/* A picture with no holes leaves the mesh solid, and so as fast as any. */
static afsm_status make_cutout(const afsm_mesh *mesh, const afsm_cutout_desc *desc,
                               mesh_cutout *made)
{
    afsm_context *context = mesh->scene->context;
    afsm_cutout_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_cutout_desc"));
    TRY(check_desc(mesh, &ours));
    TRY(copy_uvs(mesh, &ours, made));
    if (has_holes(&ours))
        return class_texels(context, &ours, made);
    afsm_release_cutout(context, made);
    return AFSM_OK;
}

afsm_status afsm_mesh_set_cutout(afsm_mesh *mesh, const afsm_cutout_desc *desc)
{
    if (!mesh)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = mesh->scene->context;
    double start = afsm_now_ms();
    mesh_cutout made = {0};
    afsm_status status = desc ? make_cutout(mesh, desc, &made) : AFSM_OK;
    afsm_release_cutout(context, status == AFSM_OK ? &mesh->cut : &made);
    TRY(status);
    mesh->cut = made;
    mesh->scene->has_forest_changes = true;
    afsm_charge(context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return AFSM_OK;
}
