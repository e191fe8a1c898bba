// A light's own surface, with its picture laid on as the library does it.
uniform vec3 light_color;
uniform float light_radiance;
uniform bool is_flat;
in vec3 from_eye;
in vec3 tint;
in vec3 own;
out vec4 radiance;

void main()
{
    vec2 at = is_flat ? own.xy : vec2(atan(own.x, own.z + 1e-20), 2 * atan(own.y, length(own.xz))) / PI;
    vec3 color = light_color * tint * texture(source, 0.5 + vec2(0.5, -0.5) * at).rgb;
    radiance = light_radiance * vec4(color * fog_transmittance(from_eye), -1);
}
