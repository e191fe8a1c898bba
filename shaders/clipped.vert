// Hands clipped.geom the corners in doubles, measured from the eye.
layout(location = 0) in vec3 position;
layout(location = 1) in vec4 vertex_uv;
layout(location = 2) in vec3 remainder;
layout(location = 3) in vec3 vertex_color;
layout(location = 7) in vec3 piece_color;
layout(location = 8) in uint piece_number;
uniform dmat3x4 precise_to_eye;
uniform bool has_remainders;
uniform bool has_vertex_colors;
flat out dvec3 corner_position;
out vec4 corner_uv;
out vec3 corner_tint;
flat out uint corner_piece;
#ifdef HAS_MATERIALS
layout(location = 9) in vec4 vertex_map_uv;
out vec4 corner_map_uv;
#endif

void main()
{
    corner_position =
        dvec4(dvec3(position) + (has_remainders ? remainder : vec3(0)), 1) * precise_to_eye;
    corner_uv = vertex_uv;
    corner_tint = piece_color * (has_vertex_colors ? vertex_color : vec3(1));
    corner_piece = piece_number;
#ifdef HAS_MATERIALS
    corner_map_uv = vertex_map_uv;
#endif
}
