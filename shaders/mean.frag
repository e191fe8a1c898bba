// A frame's part of the picture. The tone curve comes before the mean: after it, one very bright
// sample would whiten its whole pixel, and leave the edges of highlights jagged.
uniform bool is_linear;
out vec4 color;

void main()
{
    vec4 radiance = FETCH(source);
    color = vec4(is_linear ? radiance.rgb : toned(radiance), 1);
}
