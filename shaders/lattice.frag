// Gathers the view samples that a preview asks the library for.
layout(location = 0) out vec4 position;
layout(location = 1) out vec4 normal;
layout(location = 2) out vec4 shading;

void main()
{
    ivec2 pixel = lattice_pixel(ivec2(gl_FragCoord.xy));
    position = texelFetch(position_target, pixel, 0);
    normal = texelFetch(normal_target, pixel, 0);
    shading = texelFetch(shading_target, pixel, 0);
}
