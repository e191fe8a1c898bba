// Adds the nearest translucent surfaces, which have been lit in a picture of their own.
out vec4 radiance;

void main()
{
    vec4 front = FETCH(source);
    radiance = vec4(front.a > 0 ? front.rgb : vec3(0), 0);
}
