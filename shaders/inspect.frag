// One light's own results, without shading: its visibility, or the work that it took.
uniform float share; // of the picture that is this light's
out vec4 radiance;

// From dark blue at 1, through red, to pale yellow at 4096.
vec3 heat(float count)
{
    float t = clamp(log2(count) / 12, 0, 1);
    return count < 1 ? vec3(0.004) : vec3(smoothstep(0.05, 0.7, t), t * t * t, 0.2 - 0.8 * t * (1 - t) + 0.2 * t);
}

void main()
{
    vec3 result = pixel_result();
    if (shown != SHOW_VISIBILITY)
        result = heat(shown == SHOW_LISTS ? result.r : result.g);
    radiance = vec4(FETCH(identity_target).x == 0 ? vec3(0) : share * result, 0);
}
