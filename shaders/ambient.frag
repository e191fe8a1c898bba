// The sky, and the light that reaches into shadows. It varies with the normal so that shapes read.
uniform vec3 scene_up;
uniform vec3 sky;
uniform vec3 ambient;
layout(location = 0) out vec4 radiance;
layout(location = 1) out vec4 kept;

void main()
{
    vec3 ray = normalize(pixel_ray());
    bool is_sky = FETCH(identity_target).x == 0;
    vec3 normal = finish_at(ivec2(gl_FragCoord.xy)).smooth_normal;
    vec3 from_ground = ambient.bgr * 0.5;
    vec3 light = mix(from_ground, ambient, 0.5 + 0.5 * dot(normal, scene_up));
    vec3 seen = is_sky ? sky * mix(1.25, 0.6, sqrt(clamp(dot(ray, scene_up), 0, 1)))
                       : FETCH(albedo_target).rgb * light * (0.55 + 0.65 * abs(dot(normal, ray)));
    // Fog hides what is seen, and glows in the same light.
    seen = mix(0.5 * ambient, seen, fog_transmittance(FETCH(position_target).xyz - eye));
    radiance = kept = vec4(shows_shading() ? seen : vec3(0), 1);
}
