// From linear light to sRGB.
uniform int left_edge;
out vec4 color;

void main()
{
    ivec2 pixel = ivec2(gl_FragCoord.xy) - ivec2(left_edge, 0);
#ifdef PREVIEW
    vec3 light = toned(texelFetch(source, pixel, 0));
#else
    vec3 light = texelFetch(source, pixel, 0).rgb;
#endif
    if (shown >= SHOW_NORMALS && abs(2 * pixel.x + 1 - picture_size.x) < 2)
        light = vec3(0);
    vec3 curved = 1.055 * pow(max(light, 1e-8), vec3(1 / 2.4)) - 0.055;
    color = vec4(mix(curved, 12.92 * light, lessThan(light, vec3(0.0031308))), 1);
}
