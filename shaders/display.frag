// From linear light to sRGB. Values are kept up to the knee, and above it roll off towards white.
out vec4 color;

const float knee = 0.6;

void main()
{
    vec4 sum = FETCH(sum_target);
    vec3 light = sum.rgb / sum.a;
    if (shown >= SHOW_NORMALS && abs(2 * gl_FragCoord.x - picture_size.x) < 2)
        light = vec3(0);
    vec3 over = max(light - knee, 0);
    if (shown == SHOW_SHADED || shown >= SHOW_NORMALS)
        light = min(light, knee) + (1 - knee) * over / (over + 1 - knee);
    vec3 curved = 1.055 * pow(max(light, 1e-8), vec3(1 / 2.4)) - 0.055;
    color = vec4(mix(curved, 12.92 * light, lessThan(light, vec3(0.0031308))), 1);
}
