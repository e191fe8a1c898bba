// The backdrop, and the light that reaches into shadows. Software OpenGL runs both sides of
// a branch, so PLAIN leaves out what most previews lack.
uniform vec3 scene_up;
uniform vec3 sky;
uniform vec3 ambient;
// The ambient term's shares: light that has bounced, and varies with the normal so that shapes
// read; the sky's, as the library has cast it; and the sky's as if nothing stood in its way.
uniform float unshadowed_share;
uniform float cast_share;
uniform float guessed_share;
uniform bool is_blank; // the picture has no ambient term and no backdrop
layout(location = 0) out vec4 radiance;
layout(location = 1) out vec4 kept;

#ifdef BACKDROP
layout(binding = 8) uniform sampler2D backdrop;
uniform bool has_backdrop;
uniform vec3 sky_north;
#endif

vec3 background(vec3 ray)
{
    float height = clamp(dot(ray, scene_up), -1, 1);
#ifdef BACKDROP
    vec2 at = vec2(0.5 + atan(ray.x, dot(ray, sky_north) + 1e-20) / (2 * PI), acos(height) / PI);
    if (has_backdrop)
        return sky * textureLod(backdrop, at, 0).rgb;
#endif
    return sky * mix(1.25, 0.6, sqrt(max(height, 0)));
}

void main()
{
    vec3 ray = normalize(pixel_ray());
    vec4 albedo = FETCH(identity_target).x == 0 ? vec4(0) : FETCH(albedo_target);
    vec3 normal = finish_at(ivec2(gl_FragCoord.xy)).smooth_normal;
    float upwards = 0.5 + 0.5 * dot(normal, scene_up);
    vec3 bounced = mix(ambient.bgr * 0.5, ambient, upwards) * (0.55 + 0.65 * abs(dot(normal, ray)));
    vec3 light = unshadowed_share * bounced + guessed_share * upwards * ambient;
#ifndef PLAIN
    light += cast_share * FETCH(source).rgb * ambient;
#endif
    vec3 seen = mix(background(ray), albedo.rgb * light, albedo.a);
#ifndef PLAIN
    // Fog hides what is seen, and glows in the same light.
    seen = mix(0.5 * ambient, seen, fog_transmittance(FETCH(position_target).xyz - eye));
#endif
    radiance = kept = vec4(is_blank ? vec3(0) : seen, albedo.a);
}
