// The view samples. The library has no bias: it needs each point on its triangle to within a few
// roundings, which neither a depth buffer nor interpolation gives. So the point is made anew from
// the triangle's own corners, in doubles, and rounded once.
const uint VERTEX_FLOATS = 7; // as surface_vertex has them
layout(std430, binding = 0) readonly buffer Vertices { float vertices[]; };
layout(std430, binding = 5) readonly buffer Placements { dvec4 placement_rows[]; };
layout(std430, binding = 6) readonly buffer Remainders { float remainders[]; };
layout(location = 0) out vec4 position;
layout(location = 1) out vec4 normal;
layout(location = 2) out vec4 shading;

dvec3 corner(uint vertex, bool has_remainder)
{
    uint first = VERTEX_FLOATS * vertex;
    dvec3 p = dvec3(vertices[first], vertices[first + 1], vertices[first + 2]);
#ifdef HAS_REMAINDERS
    if (has_remainder)
        p += dvec3(remainders[3 * vertex], remainders[3 * vertex + 1], remainders[3 * vertex + 2]);
#endif
    return p;
}

Finish finish_of(uint piece, uvec3 vertex, vec3 weights, vec3 face_normal)
{
    vec3 sum = vec3(0);
    uint faces = 0;
    for (int i = 0; i < 3; i++) {
        sum += weights[i] * normalize(unpack_normal(shadings[vertex[i]].normal));
        faces += shadings[vertex[i]].fan_count;
    }
    sum = direction_of(normal_matrix(piece) * sum);
    bool is_turned = dot(sum, face_normal) < 0;
#ifdef HAS_MATERIALS
    // The tilt lies along the face. It keeps its length, and turns into the smooth normal's plane.
    vec3 tilt = pixel_material().tilt;
    float sine = min(length(tilt), 1);
    sum = sum * sqrt(1 - sine * sine) + sine * direction_of(tilt - dot(tilt, sum) * sum);
#endif
    return Finish(is_turned ? -sum : sum, pieces[piece].gloss, is_turned, faces > 0);
}

void main()
{
    uvec2 identity = FETCH(identity_target).xy;
    // The sky's zero normal makes the library skip it. Its position is where the fog ends.
    position = vec4(eye + fog_reach * normalize(pixel_ray()), 0);
    normal = shading = vec4(0);
    if (identity.x == 0)
        return;
    uvec3 vertex = triangle_vertices(identity);
    uint piece = identity.x - 1;
    bool has_remainders = pieces[piece].has_remainders != 0;
    dmat3x4 to_world = dmat3x4(placement_rows[3 * piece], placement_rows[3 * piece + 1],
                               placement_rows[3 * piece + 2]);
    dvec3 a = dvec4(corner(vertex.x, has_remainders), 1) * to_world;
    dvec3 u = dvec4(corner(vertex.y, has_remainders), 1) * to_world - a;
    dvec3 v = dvec4(corner(vertex.z, has_remainders), 1) * to_world - a;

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
    shading = pack_finish(
        finish_of(piece, vertex, vec3(1 - position.w - normal.w, position.w, normal.w), normal.xyz));
}
