// Which triangle each pixel shows, and its colour. Alpha fades the ground into the backdrop. It is
// under 1 all over the ground, so that the exposure can go by the model alone.
uniform bool has_texture;
uniform vec3 color;
uniform vec3 checker_color;
uniform float checker_size;
uniform int piece_number;
uniform bool is_ground;
in vec2 uv;
in vec3 tint;
layout(location = 0) out uvec2 identity;
layout(location = 1) out vec4 albedo;

// The pattern's average over the pixel, so that it fades to grey rather than flickers far away.
float checker(vec2 at)
{
    vec2 width = fwidth(at) + 1e-3;
    vec2 wave = abs(fract((at - width / 2) / 2) - 0.5) - abs(fract((at + width / 2) / 2) - 0.5);
    return 0.5 - 2 * wave.x * wave.y / (width.x * width.y);
}

void main()
{
    identity = uvec2(piece_number + 1, gl_PrimitiveID);
    albedo = vec4(color * tint, is_ground ? 0.99 * (1 - smoothstep(0.1, 1, length(uv))) : 1);
    if (checker_size > 0)
        albedo.rgb = mix(color, checker_color, checker(uv / checker_size));
    if (has_texture)
        albedo.rgb *= texture(source, uv).rgb;
}
