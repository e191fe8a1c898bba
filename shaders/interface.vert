// Dear ImGui's triangles, in the window's units from the top left.
layout(location = 0) in vec2 position;
layout(location = 1) in vec2 vertex_uv;
layout(location = 2) in vec4 vertex_color;
out vec2 uv;
out vec4 tint;

void main()
{
    gl_Position = vec4(vec2(2, -2) * position / picture_size + vec2(-1, 1), 0.5, 1);
    uv = vertex_uv;
    tint = vertex_color;
}
