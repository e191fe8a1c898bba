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
layout(binding = 10) uniform sampler2D mask;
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

#if defined(HAS_MATERIALS) && !defined(FORWARD)
const int MAP_NORMAL = 0, MAP_METAL_ROUGHNESS = 1, MAP_OCCLUSION = 2; // as in src/model/model.h
layout(binding = 11) uniform sampler2D maps[3];
uniform int map_slots[3]; // which half of map_uv each takes; negative without that map
uniform vec3 map_rows[6];
uniform bool is_metallic_roughness;
uniform vec3 finish_factors; // metallic, roughness and specular
uniform vec2 map_strengths;  // of the normal map and the occlusion map
in vec4 map_uv;
layout(location = 2) out uvec2 material;

vec2 map_place(int map)
{
    vec3 own = vec3(map_slots[map] == 1 ? map_uv.zw : map_uv.xy, 1);
    return vec2(dot(map_rows[2 * map], own), dot(map_rows[2 * map + 1], own));
}

// The tangents are the directions in which the map's coordinates grow. Its green points up the
// picture, which is against v.
vec3 normal_tilt()
{
    vec2 at = map_place(MAP_NORMAL);
    vec3 mapped = 2 * texture(maps[MAP_NORMAL], at).xyz - 1;
    // A byte cannot say 0: both 127 and 128 mean a flat surface.
    mapped.xy *= map_strengths.x * step(1.01 / 255, abs(mapped.xy));
    mapped = direction_of(mapped);
    vec3 p = view_spread > 0 ? view_spread * pixel_offset() + (1 - gl_FragCoord.z) * far * view_forward
                             : pixel_ray() / gl_FragCoord.w;
    vec2 across = dFdxFine(at), up = dFdyFine(at);
    float mirror = across.x * up.y < across.y * up.x ? -1 : 1;
    vec3 along_u = direction_of(up.y * dFdxFine(p) - across.y * dFdyFine(p));
    vec3 along_v = direction_of(across.x * dFdyFine(p) - up.x * dFdxFine(p));
    return mirror * (mapped.x * along_u - mapped.y * along_v);
}

Material surface_material()
{
    Material m = Material(vec3(0), is_metallic_roughness, finish_factors.x, finish_factors.y, 1,
                          finish_factors.z);
    if (map_slots[MAP_NORMAL] >= 0)
        m.tilt = normal_tilt();
    if (map_slots[MAP_METAL_ROUGHNESS] >= 0) {
        vec3 texel = texture(maps[MAP_METAL_ROUGHNESS], map_place(MAP_METAL_ROUGHNESS)).rgb;
        m.roughness *= texel.g;
        m.metallic *= texel.b;
    }
    if (map_slots[MAP_OCCLUSION] >= 0)
        m.occlusion = mix(1, texture(maps[MAP_OCCLUSION], map_place(MAP_OCCLUSION)).r, map_strengths.y);
    return m;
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
#ifdef HAS_MATERIALS
    material = pack_material(surface_material());
#endif
#ifdef HAS_CUTOUTS
    albedo.rgb *= passed.a;
#endif
#endif
#ifdef HAS_CUTOUTS
    if (masked.a < least_alpha || (has_tint_texture && passed == vec4(1, 1, 1, 0)))
        discard;
#endif
}
