// Follows common.glsl in every fragment shader: glTF's metallic-roughness material, and the sky that
// it reflects. A world without such materials is drawn without HAS_MATERIALS, and pays nothing.

#ifdef BACKDROP
layout(binding = 9) uniform sampler2D backdrop;
uniform bool has_backdrop;
uniform vec3 sky_north;

vec3 backdrop_at(vec3 direction, float level)
{
    vec2 at = vec2(0.5 + atan(direction.x, dot(direction, sky_north) + 1e-20) / (2 * PI),
                   acos(clamp(dot(direction, scene_up), -1, 1)) / PI);
    return textureLod(backdrop, at, level).rgb;
}
#endif

#ifdef HAS_MATERIALS
// What material_target holds.
struct Material {
    vec3 tilt; // the part of the mapped normal that lies along the surface, in the world's axes
    bool is_metallic_roughness;
    float metallic, roughness, occlusion, specular;
};

// The first word has 10 bits for each part of the tilt, and then the flag.
uvec2 pack_material(Material m)
{
    uvec3 tilt = uvec3(clamp(m.tilt, -1, 1) * 511 + 511.5);
    return uvec2(tilt.x | tilt.y << 10 | tilt.z << 20 | uint(m.is_metallic_roughness) << 30,
                 packUnorm4x8(vec4(m.metallic, m.roughness, m.occlusion, m.specular)));
}

Material pixel_material()
{
    uvec2 bits = FETCH(material_target).xy;
    vec4 values = unpackUnorm4x8(bits.y);
    return Material((vec3(uvec3(bits.x, bits.x >> 10, bits.x >> 20) & 1023) - 511) / 511,
                    bits.x >> 30 != 0, values.x, values.y, values.z, values.w);
}

float schlick_weight(float cosine)
{
    float rest = clamp(1 - cosine, 0, 1);
    return rest * rest * rest * rest * rest;
}

// Pi times GGX's distribution and Smith's height-correlated visibility, as in appendix B of the glTF
// specification; and that times Schlick's weight. `spread` is the square of the angle that the light
// covers, which widens the lobe.
vec2 ggx_lobe(float roughness, vec3 normal, vec3 to_eye, vec3 to_light, float spread)
{
    float alpha2 = clamp(roughness * roughness * roughness * roughness + spread / 2, 1e-5, 1);
    vec3 halfway = direction_of(to_light + to_eye);
    float along = max(dot(normal, halfway), 0);
    float seen = max(dot(normal, to_eye), 1e-3), lit = max(dot(normal, to_light), 1e-3);
    float base = max(1 - along * along, 0) + along * along * alpha2;
    float visibility = 0.5 / (lit * sqrt(alpha2 + (1 - alpha2) * seen * seen) +
                              seen * sqrt(alpha2 + (1 - alpha2) * lit * lit));
    return alpha2 / (base * base) * visibility * vec2(1, schlick_weight(dot(halfway, to_eye)));
}

// What a material gives back, where a white matt surface gives 1. `lobe` is the specular lobe's
// strength, and `grazing` its Schlick weight.
vec3 reflectance(Material m, vec3 color, vec3 lobe, float grazing)
{
    float fresnel = m.specular * mix(0.04, 1, grazing);
    return mix(mix(color, lobe, fresnel), lobe * mix(color, vec3(1), grazing), m.metallic);
}

// How bright the surroundings are in a direction, blurred from 0 for a mirror to 1 for a matt surface.
// Without a picture of the sky, the ground has a quarter of the sky's brightness.
vec3 surroundings(vec3 direction, float blur)
{
    vec3 plain = vec3(mix(0.25, 1, smoothstep(-1, 1, dot(direction, scene_up) / (0.03 + 1.3 * blur))));
#ifdef BACKDROP
    float rows = textureSize(backdrop, 0).y;
    return has_backdrop ? backdrop_at(direction, log2(max(rows * blur / 2, 1))) : plain;
#else
    return plain;
#endif
}

// The same under light from all around. Nothing is traced: the reflection is the diffuse light with its
// shadows, times how much brighter the surroundings are in the mirror direction.
vec3 ambient_reflectance(vec3 color, vec3 normal, vec3 ray)
{
    Material m = pixel_material();
    vec3 mirrored = surroundings(reflect(ray, normal), m.roughness * m.roughness);
    vec3 lobe = min(mirrored / max(surroundings(normal, 1), 1e-20), 16);
    float grazing = (1 - m.roughness) * schlick_weight(abs(dot(normal, ray)));
    return m.occlusion * (m.is_metallic_roughness ? reflectance(m, color, lobe, grazing) : color);
}
#else
#define ambient_reflectance(color, normal, ray) (color)
#endif
