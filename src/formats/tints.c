/* What blended and glass materials pass under --transparent tint.
 *
 * A material covers the share alpha of a ray. The rest passes, times its dissolve filter. Of the
 * covered share, the share `transmission` passes too, times the colour. What is then left of the
 * cover is what pictures draw of the surface itself. */
#include "formats/texture_store.h"

/* Sets red, green and blue to the transmittance, and returns the cover. */
static double pass_light(const material_source *source, double alpha, dvec3 color, dvec3 *passed)
{
    alpha = min_d(max_d(alpha, 0), 1);
    dvec3 filter = source->has_dissolve_filter ? source->dissolve_filter : dvec3_make(1, 1, 1);
    *passed = dvec3_add_scaled(dvec3_scale(filter, 1 - alpha), color, alpha * source->transmission);
    *passed = dvec3_min(dvec3_abs(*passed), dvec3_make(1, 1, 1));
    return alpha * (1 - source->transmission);
}

static const uint8_t *nearest_texel(const image *picture, const image *like, size_t texel)
{
    size_t column = texel % (size_t)like->width * (size_t)picture->width / (size_t)like->width;
    size_t row = texel / (size_t)like->width * (size_t)picture->height / (size_t)like->height;
    return picture->pixels + 4 * (row * (size_t)picture->width + column);
}

image tint_picture(const material_source *source, const image *opacity, const image *color)
{
    const image *like = opacity ? opacity : color;
    AFSM_ASSERT(like);
    size_t count = (size_t)like->width * (size_t)like->height;
    image made = {like->width, like->height, allocate(count, 4)};
    float linear[256];
    for (int srgb = 0; srgb < 256; srgb++)
        linear[srgb] = srgb_decode(srgb / 255.0);
    for (size_t i = 0; i < count; i++) {
        double alpha = opacity ? opacity->pixels[4 * i + 3] / 255.0 : 1;
        alpha = source->is_blended ? alpha * source->alpha : alpha >= source->cutoff;
        dvec3 own = source->look.color;
        const uint8_t *texel = color ? nearest_texel(color, like, i) : NULL;
        if (texel)
            own = dvec3_make(own.x * linear[texel[0]], own.y * linear[texel[1]],
                             own.z * linear[texel[2]]);
        dvec3 passed;
        double cover = pass_light(source, alpha, own, &passed);
        const double values[4] = {passed.x, passed.y, passed.z, cover};
        for (size_t k = 0; k < 4; k++)
            made.pixels[4 * i + k] = (uint8_t)lround(UINT8_MAX * values[k]);
    }
    return made;
}

void tint_evenly(const material_source *source, material *look)
{
    look->is_tinted = true;
    look->cover = pass_light(source, source->is_blended ? source->alpha : 1, source->look.color,
                             &look->transmittance);
}
