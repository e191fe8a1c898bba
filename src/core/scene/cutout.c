/* A mesh's cut-out (alpha test): checked copies of its texture coordinates, and a byte for each
 * texel. The byte says whether the texel is opaque, and holds its clearance: the distance, in
 * texels, within which all others are of the same kind. See geometry/hits/cutout.h. */
#include "core/context/checks.h"
#include "core/scene/scene.h"

#define DEFAULT_THRESHOLD 128U

static afsm_status check_desc(const afsm_mesh *mesh, afsm_cutout_desc *desc)
{
    afsm_context *context = mesh->scene->context;
    if (!desc->alpha || (!desc->uvs && mesh->vertex_count > 0))
        return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                         "the picture or its texture coordinates are NULL");
    if (desc->width == 0 || desc->height == 0 || desc->width > AFSM_MAX_CUTOUT_SIDE ||
        desc->height > AFSM_MAX_CUTOUT_SIDE)
        return afsm_fail(context,
                         desc->width && desc->height ? AFSM_ERROR_LIMIT : AFSM_ERROR_ARGUMENT,
                         "the picture is %ux%u: each side must be from 1 to %u", desc->width,
                         desc->height, AFSM_MAX_CUTOUT_SIDE);
    if ((unsigned)desc->wraps[0] > AFSM_WRAP_MIRROR || (unsigned)desc->wraps[1] > AFSM_WRAP_MIRROR)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the picture's wrap is unknown");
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

static bool has_holes(const afsm_cutout_desc *desc)
{
    for (size_t row = 0; row < desc->height; row++)
        for (size_t column = 0; column < desc->width; column++)
            if (!is_opaque(desc, column, row))
                return true;
    return false;
}

static uint8_t *row_at(uint8_t *texels, const afsm_cutout_desc *desc, int32_t row)
{
    return texels + (size_t)wrap_texel(row, (int32_t)desc->height, desc->wraps[1]) * desc->width;
}

/* Returns the texel with its clearance limited by a neighbour: to 0 if only one of them is opaque,
 * and otherwise to the neighbour's clearance plus 1. */
static inline uint8_t limit_by(uint8_t texel, uint8_t neighbour)
{
    uint8_t limit = (texel ^ neighbour) & TEXEL_IS_OPAQUE
                        ? texel & TEXEL_IS_OPAQUE
                        : (uint8_t)(neighbour + ((neighbour & TEXEL_CLEARANCE) < TEXEL_CLEARANCE));
    return texel < limit ? texel : limit;
}

/* Limits each texel by its three neighbours in the row `beside`, and then propagates clearances
 * along the row in both directions. */
static void limit_row(uint8_t *row, const uint8_t *beside, int32_t width, afsm_wrap wrap)
{
    uint32_t before = wrap_texel(-1, width, wrap);
    uint32_t after = wrap_texel(width, width, wrap);
    for (int32_t x = 0; x < width; x++)
        row[x] = limit_by(row[x], beside[x]);
    for (int32_t x = 1; x < width; x++)
        row[x] = limit_by(row[x], beside[x - 1]);
    for (int32_t x = 1; x < width; x++)
        row[x - 1] = limit_by(row[x - 1], beside[x]);
    row[0] = limit_by(row[0], beside[before]);
    row[width - 1] = limit_by(row[width - 1], beside[after]);
    /* A repeating texture carries clearances past the row's end, by up to TEXEL_CLEARANCE
     * texels. */
    int32_t steps = width + (wrap == AFSM_WRAP_REPEAT ? (int32_t)TEXEL_CLEARANCE : 0);
    uint8_t last = row[before];
    for (int32_t i = 0, x = 0; i < steps; i++, x = x + 1 < width ? x + 1 : 0)
        last = row[x] = limit_by(row[x], last);
    last = row[after];
    for (int32_t i = 0, x = width - 1; i < steps; i++, x = x ? x - 1 : width - 1)
        last = row[x] = limit_by(row[x], last);
}

/* Applies the threshold, and computes the clearances. They are a distance transform by the max
 * norm, which takes one sweep down the rows and one up. */
static afsm_status classify_texels(afsm_context *context, const afsm_cutout_desc *desc,
                                   mesh_cutout *made)
{
    size_t bytes = 4 * (size_t)divide_up(desc->width * desc->height, 4);
    TRY(afsm_reserve(context, &made->texels.host, bytes, 1));
    uint8_t *texels = memset(made->texels.host.data, 0, bytes);
    for (size_t row = 0; row < desc->height; row++)
        for (size_t column = 0; column < desc->width; column++)
            texels[row * desc->width + column] =
                (uint8_t)(is_opaque(desc, column, row) * TEXEL_IS_OPAQUE + TEXEL_CLEARANCE);
    int32_t height = (int32_t)desc->height;
    int32_t steps = height + (desc->wraps[1] == AFSM_WRAP_REPEAT ? (int32_t)TEXEL_CLEARANCE : 0);
    for (int32_t row = 0; row < steps; row++)
        limit_row(row_at(texels, desc, row), row_at(texels, desc, row - 1), (int32_t)desc->width,
                  desc->wraps[0]);
    for (int32_t row = height - 1; row >= height - steps; row--)
        limit_row(row_at(texels, desc, row), row_at(texels, desc, row + 1), (int32_t)desc->width,
                  desc->wraps[0]);
    made->view.size[0] = (int32_t)desc->width;
    made->view.size[1] = height;
    memcpy(made->view.wraps, desc->wraps, sizeof desc->wraps);
    return afsm_mirror(context, &made->texels, bytes, (const void **)&made->view.texels);
}

void afsm_release_cutout(afsm_context *context, mesh_cutout *released)
{
    afsm_release_twin(context, &released->uvs);
    afsm_release_twin(context, &released->texels);
    released->view = (cutout){0};
}

/* A texture without holes leaves `made` empty, so that the mesh stays solid and needs no alpha
 * test. */
static afsm_status make_cutout(const afsm_mesh *mesh, const afsm_cutout_desc *desc,
                               mesh_cutout *made)
{
    afsm_context *context = mesh->scene->context;
    afsm_cutout_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_cutout_desc"));
    TRY(check_desc(mesh, &ours));
    TRY(copy_uvs(mesh, &ours, made));
    if (has_holes(&ours))
        return classify_texels(context, &ours, made);
    afsm_release_cutout(context, made);
    return AFSM_OK;
}

afsm_status afsm_make_solid_cutout(const afsm_mesh *mesh, afsm_cutout_desc *desc, mesh_cutout *made)
{
    TRY(check_desc(mesh, desc));
    TRY(copy_uvs(mesh, desc, made));
    desc->threshold = 0;
    return classify_texels(mesh->scene->context, desc, made);
}

void afsm_replace_cutout(afsm_mesh *mesh, mesh_cutout made)
{
    afsm_release_cutout(mesh->scene->context, &mesh->cutout);
    mesh->cutout = made;
    mesh->own.is_current = false;
    mesh->scene->merged.is_current &= mesh->merged_count == 0;
    mesh->scene->has_changes = true;
}

afsm_status afsm_mesh_set_cutout(afsm_mesh *mesh, const afsm_cutout_desc *desc)
{
    if (!mesh)
        return AFSM_ERROR_ARGUMENT;
    afsm_context *context = mesh->scene->context;
    if (has_tint_texture(mesh))
        return !desc ? AFSM_OK
                     : afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                                 "the mesh has a texture of transmittances, and so takes no "
                                 "cut-out: make the holes white in that texture");
    double start = afsm_now_ms();
    mesh_cutout made = {0};
    afsm_status status = desc ? make_cutout(mesh, desc, &made) : AFSM_OK;
    if (status == AFSM_OK)
        afsm_replace_cutout(mesh, made);
    else
        afsm_release_cutout(context, &made);
    afsm_charge(context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return status;
}
