// Put in front of every shader. The layouts match src/render/surface.h, gpu_world.c and gbuffer.h.

const float PI = 3.14159265;

struct Shading {
    uint normal;
    uint fan_first;
    uint fan_count;
};

struct Piece {
    vec4 normal_rows[3];
    uint first_index;
    float gloss;
    uint has_remainders;
};

#ifdef FRAGMENT_SHADER
layout(std430, binding = 1) readonly buffer Shadings { Shading shadings[]; };
layout(std430, binding = 2) readonly buffer Indices { uint indices[]; };
layout(std430, binding = 3) readonly buffer Fans { uint fans[]; };
layout(std430, binding = 4) readonly buffer Pieces { Piece pieces[]; };

layout(binding = 0) uniform sampler2D source; // the pass's own: usually the library's results
layout(binding = 1) uniform usampler2D identity_target;
layout(binding = 2) uniform sampler2D albedo_target;
layout(binding = 3) uniform sampler2D position_target;
layout(binding = 4) uniform sampler2D normal_target;
layout(binding = 5) uniform sampler2D shading_target;
layout(binding = 6) uniform sampler2D lookup_target;
layout(binding = 7) uniform sampler2D shadow_map_target;
layout(binding = 8) uniform usampler2D material_target;
#endif

uniform vec3 scene_up;
uniform vec3 eye;
uniform vec3 view_right;
uniform vec3 view_up;
uniform vec3 view_forward;
uniform float view_spread; // as in src/model/camera.h
uniform vec2 picture_size;
uniform vec2 jitter; // in pixels
uniform int shadow_step; // pixels from one view sample that has a result to the next
uniform float fog_density;
uniform float fog_reach;
uniform float near;
uniform float far; // for an orthographic view, whose depth has to be linear
uniform float gain; // the exposure

// As in src/render/renderer.h.
const int SHOW_SHADED = 0, SHOW_VISIBILITY = 1, SHOW_LISTS = 2, SHOW_PAIRS = 3, SHOW_NORMALS = 4,
          SHOW_SHADOW_MAP = 5, SHOW_SHADING = 6;
uniform int shown;

// From a position measured from the eye, to clip space.
vec4 projected(vec3 p)
{
    float depth = dot(p, view_forward);
    vec2 across = vec2(dot(p, view_right) / dot(view_right, view_right),
                       dot(p, view_up) / dot(view_up, view_up));
    if (view_spread > 0)
        return vec4(across / view_spread - 2 * jitter / picture_size, 1 - depth / far, 1);
    return vec4(across - 2 * jitter / picture_size * depth, near, depth);
}

bool shows_shading()
{
    return shown < SHOW_VISIBILITY || shown > SHOW_PAIRS;
}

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

ivec2 lattice_pixel(ivec2 cell)
{
    return min(cell * shadow_step + shadow_step / 2, ivec2(picture_size) - 1);
}

vec3 lattice_result()
{
    return textureLod(source, FETCH(lookup_target).xy, 0).rgb;
}

vec3 pixel_result()
{
    return shadow_step > 1 ? lattice_result() : FETCH(source).rgb;
}

float fog_transmittance(vec3 path)
{
    return exp(-length(fog_density * path));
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

// What shading_target holds. Surfaces have two sides, and the normal is on the one that is seen.
struct Finish {
    vec3 smooth_normal;
    float gloss;
    bool is_turned; // from the side that the mesh's normals are on
    bool is_curved;
};

vec4 pack_finish(Finish f)
{
    uint bits = uint(f.gloss * 16383 + 0.5) << 2 | uint(f.is_turned) << 1 | uint(f.is_curved);
    return vec4(f.smooth_normal, bits);
}

Finish finish_at(ivec2 pixel)
{
    vec4 stored = texelFetch(shading_target, pixel, 0);
    uint bits = uint(stored.w);
    return Finish(stored.xyz, (bits >> 2) / 16383.0, (bits & 2) != 0, (bits & 1) != 0);
}

// Values are kept up to the knee, and above it roll off towards white. Alpha is how much of a frame's
// pixel is surface, or minus the radiance of a light that shows there. A light is far too bright for
// any exposure, and is shown just bright enough to glow and still have its colour.
vec3 toned(vec4 radiance)
{
    const float knee = 0.6, glow = 2.2;
    if (!shows_shading())
        return radiance.rgb;
    vec3 light = clamp(radiance.rgb * (radiance.a < 0 ? min(gain, -glow / radiance.a) : gain), 0, 1e30);
    vec3 over = max(light - knee, 0);
    return min(light, knee) + (1 - knee) * over / (over + 1 - knee);
}
#endif
