// Which triangle each pixel shows, and its colour. Alpha fades the ground into the backdrop. It is
// under 1 all over the ground, so that the exposure can go by the model alone. FORWARD draws over a
// picture that is lit already: what a surface emits, or else what it passes.
uniform bool has_texture;
uniform vec3 checker_color;
uniform float checker_size;
uniform bool is_ground;
in vec4 uv; // xy in the colour texture, and zw in the mask
in vec3 tint;
flat in uint piece;
#ifdef FORWARD
uniform bool is_glow;
uniform vec3 emission;
out vec4 radiance;
#else
layout(location = 0) out uvec2 identity;
layout(location = 1) out vec4 albedo;
#endif

// The pattern's average over the pixel, so that it fades to grey rather than flickers far away.
float checker(vec2 at)
{
    vec2 width = fwidth(at) + 1e-3;
    vec2 wave = abs(fract((at - width / 2) / 2) - 0.5) - abs(fract((at + width / 2) / 2) - 0.5);
    return 0.5 - 2 * wave.x * wave.y / (width.x * width.y);
}

#ifdef HAS_CUTOUTS
layout(binding = 9) uniform sampler2D mask;
uniform float least_alpha; // negative without a mask
uniform bool has_tint_texture;
uniform vec3 transmittance;
uniform float cover; // 1 if it is opaque

// The one texel that the library looks at. At a texel's centre, filtering gives that texel alone.
vec4 mask_texel()
{
    vec2 size = textureSize(mask, 0);
    return textureLod(mask, (floor(uv.zw * size) + 0.5) / size, 0);
}
#endif

void main()
{
    vec3 texel = has_texture ? texture(source, uv.xy).rgb : vec3(1);
#ifdef HAS_CUTOUTS
    vec4 masked = least_alpha > 0 || has_tint_texture ? mask_texel() : vec4(1);
    vec4 passed = vec4(transmittance, cover) * (has_tint_texture ? masked : vec4(1));
#endif
#ifdef FORWARD
    radiance = vec4(is_glow ? emission * texel : passed.rgb, 0);
#else
    identity = uvec2(piece + 1, gl_PrimitiveID);
    albedo = vec4(tint, is_ground ? 0.99 * (1 - smoothstep(0.1, 1, length(uv.xy))) : 1);
    if (checker_size > 0)
        albedo.rgb = mix(tint, checker_color, checker(uv.xy / checker_size));
    albedo.rgb *= texel;
#ifdef HAS_CUTOUTS
    albedo.rgb *= passed.a;
#endif
#endif
#ifdef HAS_CUTOUTS
    if (masked.a < least_alpha || (has_tint_texture && passed == vec4(1, 1, 1, 0)))
        discard;
#endif
}
