// Adds the light that the fog scatters, which the library has integrated along each view ray.
uniform vec3 light_color;
out vec4 radiance;

void main()
{
    radiance = vec4(light_color * pixel_result().r, 0);
}
