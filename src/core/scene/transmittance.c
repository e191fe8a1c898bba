/* A translucent mesh: its optical depths, and a checked copy of its texture. */
#include "core/context/checks.h"
#include "core/scene/scene.h"

/* Returns the optical depth, -log2(transmittance), in fixed point: see geometry/hits/tint.h. */
static uint32_t optical_depth_of(double transmittance)
{
    double depth =
        transmittance > 0 ? -log2(transmittance) * (1U << DEPTH_FRACTION_BITS) : INFINITY;
    return (uint32_t)llround(min_d(depth, OPAQUE_DEPTH));
}

static afsm_status check_desc(const afsm_mesh *mesh, afsm_transmittance_desc *desc)
{
    afsm_context *context = mesh->scene->context;
    for (int c = 0; c < 3; c++)
        if (!(desc->factor[c] >= 0 && desc->factor[c] <= 1))
            return afsm_fail(context, AFSM_ERROR_ARGUMENT,
                             "a transmittance is %g: it must be from 0 to 1", desc->factor[c]);
    if (desc->texels && mesh->cutout.view.texels && !has_tint_texture(mesh))
        return afsm_fail(context, AFSM_ERROR_UNSUPPORTED,
                         "the mesh has a cut-out, and so takes no texture of transmittances: "
                         "remove the cut-out, and make its holes white in that texture");
    desc->texel_stride = desc->texel_stride ? desc->texel_stride : 3;
    desc->row_stride = desc->row_stride ? desc->row_stride : desc->width * desc->texel_stride;
    if (desc->texel_stride < 3)
        return afsm_fail(context, AFSM_ERROR_ARGUMENT, "the texels overlap: each has 3 bytes");
    return AFSM_OK;
}

/* The BVH stores texture coordinates only for casters with a cut-out. So a texture of
 * transmittances gets a cut-out of the same size without holes, in *layout. */
static afsm_status copy_texture(const afsm_mesh *mesh, const afsm_transmittance_desc *desc,
                                mesh_cutout *layout, translucency *made, mesh_tint *tint)
{
    afsm_context *context = mesh->scene->context;
    afsm_cutout_desc solid = {
        sizeof solid, desc->uvs,          desc->uv_stride,
        desc->texels, desc->texel_stride, desc->row_stride,
        desc->width,  desc->height,       .wraps = {desc->wraps[0], desc->wraps[1]}};
    TRY(afsm_make_solid_cutout(mesh, &solid, layout));
    size_t count = (size_t)desc->width * desc->height;
    TRY(afsm_reserve(context, &made->texels.host, count, sizeof(uint32_t)));
    for (size_t i = 0; i < count; i++) {
        const uint8_t *texel = desc->texels + i / desc->width * desc->row_stride +
                               i % desc->width * desc->texel_stride;
        ((uint32_t *)made->texels.host.data)[i] =
            (uint32_t)texel[0] | (uint32_t)texel[1] << 8 | (uint32_t)texel[2] << 16;
    }
    tint->layout = layout->view;
    return afsm_mirror(context, &made->texels, count * sizeof(uint32_t),
                       (const void **)&tint->texels);
}

static afsm_status make_translucency(const afsm_mesh *mesh, const afsm_transmittance_desc *desc,
                                     mesh_cutout *layout, translucency *made)
{
    afsm_context *context = mesh->scene->context;
    afsm_transmittance_desc ours;
    TRY(afsm_take_descriptor(context, &ours, sizeof ours, desc, "afsm_transmittance_desc"));
    TRY(check_desc(mesh, &ours));
    TRY(afsm_reserve(context, &made->tint.host, 1, sizeof(mesh_tint)));
    mesh_tint *tint = memset(made->tint.host.data, 0, sizeof *tint);
    for (int c = 0; c < 3; c++)
        for (int value = 0; value < 256; value++)
            tint->depths[c][value] = optical_depth_of(ours.factor[c] * (value / 255.0));
    if (ours.texels)
        TRY(copy_texture(mesh, &ours, layout, made, tint));
    return afsm_mirror(context, &made->tint, sizeof *tint, (const void **)&made->view);
}

void afsm_release_translucency(afsm_context *context, translucency *t)
{
    afsm_release_twin(context, &t->tint);
    afsm_release_twin(context, &t->texels);
    t->view = NULL;
}

afsm_status afsm_mesh_set_transmittance(afsm_mesh *mesh, const afsm_transmittance_desc *desc)
{
    if (!mesh)
        return AFSM_ERROR_ARGUMENT;
    afsm_scene *scene = mesh->scene;
    double start = afsm_now_ms();
    mesh_cutout layout = {0};
    translucency made = {0};
    afsm_status status = desc ? make_translucency(mesh, desc, &layout, &made) : AFSM_OK;
    if (status != AFSM_OK) {
        afsm_release_cutout(scene->context, &layout);
        afsm_release_translucency(scene->context, &made);
        return status;
    }
    if (layout.view.texels || has_tint_texture(mesh))
        afsm_replace_cutout(mesh, layout);
    afsm_release_translucency(scene->context, &mesh->translucent);
    mesh->translucent = made;
    /* Translucent instances are never merged. */
    scene->choice.is_made &= mesh->merged_count == 0 && desc;
    scene->has_changes = true;
    LIST_FOR_EACH (link, &mesh->instances)
        afsm_touch_slot(&scene->shared, ((afsm_instance *)link)->slot);
    afsm_charge(scene->context, AFSM_STAGE_CASTERS, afsm_now_ms() - start);
    return AFSM_OK;
}

bool afsm_has_translucent(const afsm_scene *scene)
{
    LIST_FOR_EACH (link, &scene->meshes) {
        const afsm_mesh *mesh = (const afsm_mesh *)link;
        if (mesh->translucent.view && mesh->instance_count > 0 && mesh->triangle_count > 0)
            return true;
    }
    return false;
}

void afsm_warn_of_translucent(afsm_scene *scene, const char *what)
{
    if (scene->has_translucent && scene->warned_of != what)
        afsm_log(scene->context, AFSM_LOG_WARNING,
                 "%s cannot honour translucent casters: light passes them undimmed", what);
    scene->warned_of = scene->has_translucent ? what : NULL;
}
