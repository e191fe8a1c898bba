layout(location = 0) in vec3 position;
layout(location = 1) in vec3 vertex_color;
layout(location = 2) in vec3 vertex_own;
out vec3 from_eye;
out vec3 tint;
out vec3 own;

void main()
{
    // A little nearer than it is, so that a light which lies on a ceiling shows.
    gl_Position = projected(position);
    gl_Position.z *= view_spread > 0 ? 1.00001 : 1.001;
    from_eye = position;
    tint = vertex_color;
    own = vertex_own;
}
