// The view samples. The library has no bias: it needs each point on its triangle to within a few
// roundings, which neither a depth buffer nor interpolation gives. So the point is made anew from
// the triangle's own corners, in doubles, and rounded once.
layout(location = 0) out vec4 position;
layout(location = 1) out vec4 normal;

dvec3 corner(uint vertex, uint piece)
{
    dvec3 p = dvec3(vertices[5 * vertex], vertices[5 * vertex + 1], vertices[5 * vertex + 2]);
    if (pieces[piece].has_remainders != 0)
        p += dvec3(remainders[3 * vertex], remainders[3 * vertex + 1], remainders[3 * vertex + 2]);
    dvec3 placed;
    for (int i = 0; i < 3; i++) {
        dvec3 row = dvec3(pieces[piece].to_world[4 * i], pieces[piece].to_world[4 * i + 1],
                          pieces[piece].to_world[4 * i + 2]);
        placed[i] = dot(row, p) + pieces[piece].to_world[4 * i + 3];
    }
    return placed;
}

void main()
{
    uvec2 identity = FETCH(identity_target).xy;
    // The sky's zero normal makes the library skip it. Its position is where the fog ends.
    position = vec4(eye + fog_reach * normalize(pixel_ray()), 0);
    normal = vec4(0);
    if (identity.x == 0)
        return;
    uvec3 vertex = triangle_vertices(identity);
    dvec3 a = corner(vertex.x, identity.x - 1);
    dvec3 u = corner(vertex.y, identity.x - 1) - a;
    dvec3 v = corner(vertex.z, identity.x - 1) - a;

    dvec3 ray = pixel_ray();
    dvec3 across = cross(u, v);
    dvec3 sweep = cross(a - eye - view_spread * pixel_offset(), ray);
    double facing = dot(across, ray);
    dvec2 weights = facing != 0 ? dvec2(dot(v, sweep), -dot(u, sweep)) / facing : dvec2(1.0 / 3);
    // The ray can just miss. Mirror the point back in: on the edge, it would see past a neighbour.
    double first = abs(1 - weights.x - weights.y);
    weights = abs(weights) / (first + abs(weights.x) + abs(weights.y));

    double size = max(max(abs(across.x), abs(across.y)), abs(across.z));
    position = vec4(a + weights.x * u + weights.y * v, weights.x);
    normal = vec4(size > 0 ? normalize(vec3(across / (facing > 0 ? -size : size))) : -vec3(ray),
                  weights.y);
}
