// The backdrop, and the light that reaches into shadows. Software OpenGL runs both sides of
// a branch, so PLAIN leaves out what most previews lack.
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

vec3 background(vec3 ray)
{
    float height = clamp(dot(ray, scene_up), -1, 1);
#ifdef BACKDROP
    if (has_backdrop)
        return sky * backdrop_at(ray, 0);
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
    vec3 seen = mix(background(ray), albedo.a > 0 ? ambient_reflectance(albedo.rgb, normal, ray) * light : vec3(0), albedo.a);
#ifndef PLAIN
    // Fog hides what is seen, and glows in the same light.
    seen = mix(0.5 * ambient, seen, fog_transmittance(FETCH(position_target).xyz - eye));
#endif
    radiance = kept = vec4(is_blank ? vec3(0) : seen, albedo.a);
}
