// One light's own results, without shading: its visibility, or the work that it took.
uniform float share; // of the picture that is this light's
uniform vec3 heat_stops[13];
out vec4 radiance;

// Each stop is for twice the count of the one before.
vec3 heat(float count)
{
    float at = clamp(log2(max(count, 1)), 0, 11.999);
    return count < 1 ? vec3(0.004) : mix(heat_stops[int(at)], heat_stops[int(at) + 1], fract(at));
}

void main()
{
    vec3 result = pixel_result();
    if (shown != SHOW_VISIBILITY)
        result = heat(shown == SHOW_LISTS ? result.r : result.g);
    radiance = vec4(FETCH(identity_target).x == 0 ? vec3(0) : share * result, 0);
}
