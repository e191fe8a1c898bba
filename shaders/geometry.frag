// Which triangle each pixel shows, and its colour. Alpha fades the ground into the backdrop. It is
// under 1 all over the ground, so that the exposure can go by the model alone.
uniform bool has_texture;
uniform vec3 checker_color;
uniform float checker_size;
uniform bool is_ground;
in vec4 uv; // xy in the colour texture, and zw in the mask
in vec3 tint;
flat in uint piece;
layout(location = 0) out uvec2 identity;
layout(location = 1) out vec4 albedo;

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

// The one texel that the library looks at. At a texel's centre, filtering gives that texel alone.
bool is_hole()
{
    vec2 size = textureSize(mask, 0);
    return least_alpha > 0 && textureLod(mask, (floor(uv.zw * size) + 0.5) / size, 0).a < least_alpha;
}
#endif

void main()
{
    identity = uvec2(piece + 1, gl_PrimitiveID);
    albedo = vec4(tint, is_ground ? 0.99 * (1 - smoothstep(0.1, 1, length(uv.xy))) : 1);
    if (checker_size > 0)
        albedo.rgb = mix(tint, checker_color, checker(uv.xy / checker_size));
    if (has_texture)
        albedo.rgb *= texture(source, uv.xy).rgb;
#ifdef HAS_CUTOUTS
    if (is_hole())
        discard;
#endif
}
