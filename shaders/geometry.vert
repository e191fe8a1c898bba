layout(location = 0) in vec3 position;
layout(location = 1) in vec2 vertex_uv;
uniform mat3x4 to_eye;
uniform float near;
out vec2 uv;

void main()
{
    vec3 p = vec4(position, 1) * to_eye;
    float depth = dot(p, view_forward);
    vec2 across = vec2(dot(p, view_right) / dot(view_right, view_right),
                       dot(p, view_up) / dot(view_up, view_up));
    gl_Position = vec4(across - 2 * jitter / picture_size * depth, near, depth);
    uv = vertex_uv;
}
