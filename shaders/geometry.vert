layout(location = 0) in vec3 position;
layout(location = 1) in vec4 vertex_uv;
layout(location = 2) in vec3 remainder;
layout(location = 3) in vec3 vertex_color;
layout(location = 4) in mat3x4 to_eye;
layout(location = 7) in vec3 piece_color;
layout(location = 8) in uint piece_number;
#ifdef HAS_REMAINDERS
uniform dmat3x4 precise_to_eye;
#endif
uniform bool has_vertex_colors;
invariant gl_Position; // a piece that shines is drawn again, at the same depths
out vec4 uv;
out vec3 tint;
flat out uint piece;
#ifdef HAS_MATERIALS
layout(location = 9) in vec4 vertex_map_uv;
out vec4 map_uv;
#endif

void main()
{
#ifdef HAS_REMAINDERS
    vec3 p = vec3(dvec4(dvec3(position) + remainder, 1) * precise_to_eye);
#else
    vec3 p = vec4(position, 1) * to_eye;
#endif
    gl_Position = projected(p);
    uv = vertex_uv;
    tint = piece_color * (has_vertex_colors ? vertex_color : vec3(1));
    piece = piece_number;
#ifdef HAS_MATERIALS
    map_uv = vertex_map_uv;
#endif
}
