// The sky, and the light that reaches into shadows. It varies with the normal so that shapes read.
uniform vec3 scene_up;
uniform vec3 sky;
uniform vec3 ambient;
out vec4 radiance;

void main()
{
    uvec2 identity = FETCH(identity_target).xy;
    vec3 ray = normalize(pixel_ray());
    radiance = vec4(0, 0, 0, 1);
    if (shown >= SHOW_VISIBILITY && shown <= SHOW_PAIRS)
        return;
    if (identity.x == 0) {
        radiance = vec4(sky * mix(1.25, 0.6, sqrt(clamp(dot(ray, scene_up), 0, 1))), 1);
        radiance.rgb = mix(0.5 * ambient, radiance.rgb, exp(-fog_density * fog_reach));
        return;
    }
    Surface s = pixel_surface(identity);
    vec3 normal = s.smooth_normal;
    vec3 from_ground = ambient.bgr * 0.5;
    vec3 light = mix(from_ground, ambient, 0.5 + 0.5 * dot(normal, scene_up));
    radiance = vec4(FETCH(albedo_target).rgb * light * (0.55 + 0.65 * abs(dot(normal, ray))), 1);
    // Fog hides the surface, and glows in the same light.
    radiance.rgb = mix(0.5 * ambient, radiance.rgb, exp(-fog_density * distance(s.position, eye)));
}
