// From linear light to sRGB. Values are kept up to the knee, and above it roll off towards white.
uniform float frame_count;
out vec4 color;

const float knee = 0.6;

void main()
{
    vec3 light = FETCH(sum_target).rgb / frame_count;
    vec3 over = max(light - knee, 0);
    light = min(light, knee) + (1 - knee) * over / (over + 1 - knee);
    vec3 curved = 1.055 * pow(max(light, 1e-8), vec3(1 / 2.4)) - 0.055;
    color = vec4(mix(curved, 12.92 * light, lessThan(light, vec3(0.0031308))), 1);
}
