// Cuts a triangle down to the view in doubles. OpenGL does so in floats, which misplace the edges
// of one that is far wider than what is looked at.
layout(triangles) in;
layout(triangle_strip, max_vertices = 9) out;
flat in dvec3 corner_position[];
in vec4 corner_uv[];
in vec3 corner_tint[];
flat in uint corner_piece[];
invariant gl_Position;
out vec4 uv;
out vec3 tint;
flat out uint piece;
#ifdef HAS_MATERIALS
in vec4 corner_map_uv[];
out vec4 map_uv;
#endif

// As `projected` does in floats.
dvec4 project(dvec3 p)
{
    double depth = dot(p, dvec3(view_forward));
    dvec2 across = dvec2(dot(p, dvec3(view_right)) / dot(view_right, view_right),
                         dot(p, dvec3(view_up)) / dot(view_up, view_up));
    if (view_spread > 0)
        return dvec4(across / view_spread - 2 * jitter / picture_size, 1 - depth / far, 1);
    return dvec4(across - 2 * jitter / picture_size * depth, near, depth);
}

double clearance(dvec4 p, int plane)
{
    double along = plane < 2 ? p.x : plane < 4 ? p.y : p.z;
    return p.w - ((plane & 1) == 0 ? along : -along);
}

void main()
{
    dvec4 places[9], kept_places[9];
    dvec3 weights[9], kept_weights[9];
    int count = 3;
    for (int i = 0; i < 3; i++) {
        places[i] = project(corner_position[i]);
        weights[i] = dvec3(i == 0, i == 1, i == 2);
    }
    for (int plane = 0; plane < 5; plane++) {
        int kept = 0;
        for (int i = 0; i < count && kept < 8; i++) {
            int next = i + 1 == count ? 0 : i + 1;
            bool is_inside = clearance(places[i], plane) >= 0;
            if (is_inside) {
                kept_places[kept] = places[i];
                kept_weights[kept++] = weights[i];
            }
            if (is_inside == (clearance(places[next], plane) >= 0))
                continue;
            // Always from the inside, so that two triangles cut their shared edge alike.
            int inner = is_inside ? i : next, outer = is_inside ? next : i;
            double room = clearance(places[inner], plane);
            double t = room / (room - clearance(places[outer], plane));
            kept_places[kept] = places[inner] + t * (places[outer] - places[inner]);
            kept_weights[kept++] = weights[inner] + t * (weights[outer] - weights[inner]);
        }
        places = kept_places;
        weights = kept_weights;
        count = kept;
    }
    for (int k = 0; k < count; k++) {
        int i = (k & 1) == 0 ? k / 2 : count - 1 - k / 2;
        vec4 p = vec4(places[i]);
        gl_Position = vec4(clamp(p.xyz, -p.w, p.w), p.w);
        gl_PrimitiveID = gl_PrimitiveIDIn;
        uv = vec4(dmat3x4(corner_uv[0], corner_uv[1], corner_uv[2]) * weights[i]);
        tint = mat3(corner_tint[0], corner_tint[1], corner_tint[2]) * vec3(weights[i]);
        piece = corner_piece[0];
#ifdef HAS_MATERIALS
        map_uv = vec4(dmat3x4(corner_map_uv[0], corner_map_uv[1], corner_map_uv[2]) * weights[i]);
#endif
        EmitVertex();
    }
}
