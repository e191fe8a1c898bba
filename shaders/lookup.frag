// Where each pixel reads the lattice's results, so that one bilinear look-up scales them up and
// does not cross an edge. It is between the four samples around the pixel if all lie on its
// surface, else between the two that do, or at the one that is most like it.
out vec2 place;

// Under 1 for a sample on the same surface.
float unlikeness(ivec2 cell, vec3 position, vec3 normal, float spacing)
{
    ivec2 pixel = lattice_pixel(cell);
    vec3 other = texelFetch(normal_target, pixel, 0).xyz;
    if (normal == vec3(0) || other == vec3(0))
        return normal == other ? 0 : 1e30;
    float height = dot(texelFetch(position_target, pixel, 0).xyz - position, normal);
    return max(abs(height) / spacing, 4 * (1 - dot(normal, other)));
}

void main()
{
    vec3 position = FETCH(position_target).xyz;
    vec3 normal = FETCH(normal_target).xyz;
    float depth = view_spread > 0 ? view_spread : dot(position - eye, view_forward);
    float spacing = 2 * shadow_step * depth * length(view_up) / picture_size.y;

    vec2 last = ceil(picture_size / shadow_step) - 1;
    vec2 at = clamp((gl_FragCoord.xy - 0.5 - shadow_step / 2) / shadow_step, vec2(0), last);
    ivec2 cell = ivec2(at);
    vec4 unlike;
    for (int i = 0; i < 4; i++)
        unlike[i] = unlikeness(cell + ivec2(i & 1, i >> 1), position, normal, spacing);

    vec2 rows = max(unlike.xz, unlike.yw), columns = max(unlike.xy, unlike.zw);
    vec2 share = at - cell;
    if (max(rows.x, rows.y) >= 1) {
        if (min(rows.x, rows.y) < 1)
            share.y = float(rows.y < rows.x);
        else if (min(columns.x, columns.y) < 1)
            share.x = float(columns.y < columns.x);
        else
            share = vec2(min(unlike.y, unlike.w) < min(unlike.x, unlike.z),
                         min(unlike.z, unlike.w) < min(unlike.x, unlike.y));
    }
    place = (min(cell + share, last) + 0.5) / picture_size;
}
