// What a white surface gives back of the directions of a sky that it sees.
layout(binding = 0) uniform usampler2D masks;
uniform vec3 sky_directions[32];
uniform vec3 sky_colors[32];
uniform int sky_count;
out vec4 radiance;

void main()
{
    uint mask = FETCH(masks).r;
    vec3 normal = finish_at(lattice_pixel(ivec2(gl_FragCoord.xy))).smooth_normal;
    vec3 sum = vec3(0);
    for (int j = 0; j < sky_count; j++)
        sum += float(mask >> j & 1) * max(dot(normal, sky_directions[j]), 0) * sky_colors[j];
    radiance = vec4(sum, 0);
}
