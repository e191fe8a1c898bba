// Put in front of every shader. The layouts match src/render/surface.h, gpu_world.c and targets.h.

struct Shading {
    uint normal;
    uint fan_first;
    uint fan_count;
};

struct Piece {
    double to_world[12];
    vec4 normal_rows[3];
    uint first_index;
    float gloss;
    uint has_remainders;
};

#ifdef FRAGMENT_SHADER
layout(std430, binding = 0) readonly buffer Vertices { float vertices[]; };
layout(std430, binding = 1) readonly buffer Shadings { Shading shadings[]; };
layout(std430, binding = 2) readonly buffer Indices { uint indices[]; };
layout(std430, binding = 3) readonly buffer Fans { uint fans[]; };
layout(std430, binding = 4) readonly buffer Pieces { Piece pieces[]; };
layout(std430, binding = 5) readonly buffer Remainders { float remainders[]; };

layout(binding = 1) uniform usampler2D identity_target;
layout(binding = 2) uniform sampler2D albedo_target;
layout(binding = 3) uniform sampler2D position_target;
layout(binding = 4) uniform sampler2D normal_target;
layout(binding = 5) uniform sampler2D visibility_target;
layout(binding = 6) uniform sampler2D sum_target;
layout(binding = 9) uniform sampler2D shadow_map_target;
#endif

uniform vec3 eye;
uniform vec3 view_right;
uniform vec3 view_up;
uniform vec3 view_forward;
uniform float view_spread; // as in src/scene/camera.h
uniform vec2 picture_size;
uniform vec2 jitter; // in pixels
uniform float fog_density;
uniform float fog_reach;

// As in src/render/renderer.h.
const int SHOW_SHADED = 0, SHOW_VISIBILITY = 1, SHOW_LISTS = 2, SHOW_PAIRS = 3, SHOW_NORMALS = 4,
          SHOW_SHADOW_MAP = 5;
uniform int shown;

#ifdef FRAGMENT_SHADER
#define FETCH(target) texelFetch(target, ivec2(gl_FragCoord.xy), 0)

vec3 pixel_offset()
{
    vec2 at = 2 * (gl_FragCoord.xy + jitter) / picture_size - 1;
    return at.x * view_right + at.y * view_up;
}

vec3 pixel_ray()
{
    return view_forward + (view_spread > 0 ? vec3(0) : pixel_offset());
}

// Views that compare have the usual way on the left, and ours on the right.
bool is_compared(int view)
{
    return shown == view && 2 * gl_FragCoord.x < picture_size.x;
}

uvec3 triangle_vertices(uvec2 identity)
{
    uint first = pieces[identity.x - 1].first_index + 3 * identity.y;
    return uvec3(indices[first], indices[first + 1], indices[first + 2]);
}

mat3 normal_matrix(uint piece)
{
    return transpose(mat3(pieces[piece].normal_rows[0].xyz, pieces[piece].normal_rows[1].xyz,
                          pieces[piece].normal_rows[2].xyz));
}

vec3 unpack_normal(uint bits)
{
    vec2 xy = unpackSnorm2x16(bits);
    float z = 1 - abs(xy.x) - abs(xy.y);
    return vec3(xy + mix(vec2(1), vec2(-1), greaterThanEqual(xy, vec2(0))) * max(-z, 0), z);
}

// Safe for zero, and for lengths whose squares would leave the range of floats.
vec3 direction_of(vec3 v)
{
    float largest = max(max(abs(v.x), abs(v.y)), abs(v.z));
    return largest > 0 ? normalize(v / largest) : v;
}

// What a pixel shows. Surfaces have two sides, and both normals are on the one that is seen.
struct Surface {
    vec3 position;
    vec3 face_normal;
    vec3 smooth_normal;
    vec3 weights;
    uvec3 vertices;
    mat3 turn; // from the mesh's normals to these
};

Surface pixel_surface(uvec2 identity)
{
    vec4 position = FETCH(position_target);
    vec4 normal = FETCH(normal_target);
    Surface s;
    s.position = position.xyz;
    s.face_normal = normal.xyz;
    s.weights = vec3(1 - position.w - normal.w, position.w, normal.w);
    s.vertices = triangle_vertices(identity);
    s.turn = normal_matrix(identity.x - 1);
    vec3 sum = vec3(0);
    for (int i = 0; i < 3; i++)
        sum += s.weights[i] * normalize(unpack_normal(shadings[s.vertices[i]].normal));
    s.turn *= dot(s.turn * sum, s.face_normal) < 0 ? -1.0 : 1.0;
    s.smooth_normal = direction_of(s.turn * sum);
    return s;
}
#endif
