// Adds a light that is a sky, from the library's irradiance.
uniform vec3 light_color;
out vec4 radiance;

void main()
{
    vec4 albedo = FETCH(albedo_target);
    float clear = fog_transmittance(FETCH(position_target).xyz - eye);
    vec3 normal = finish_at(ivec2(gl_FragCoord.xy)).smooth_normal;
    vec3 color = ambient_reflectance(albedo.rgb, normal, normalize(pixel_ray()));
    radiance = vec4(FETCH(identity_target).x == 0 ? vec3(0) : light_color * pixel_result() * color * albedo.a * clear, 0);
}
