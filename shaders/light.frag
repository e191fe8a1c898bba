// Adds one light. The library gives its visible share, or with PHYSICAL its irradiance. With LATTICE
// those are scaled up. A PREVIEW does without bent normals, which are two thirds of the work.
uniform vec3 light_centre;
uniform float light_weight; // 0 for the sun
uniform vec3 light_moments[3];
uniform vec3 light_facing; // zero for a light that shines all round
uniform vec3 cone_slope; // zero without a cone
uniform float cone_offset;
uniform float light_inverse_range; // 0 without a range
uniform vec3 light_color;
uniform float irradiance_scale; // 0 for a light that physical shading cannot take
const int HIGHLIGHT_SAMPLES = 16; // as in src/render/lighting.c
uniform vec3 light_samples[HIGHLIGHT_SAMPLES]; // in the units of light_centre
uniform bool is_face_irradiance; // the exact method takes no shading normals
uniform bool uses_plain_normals;
uniform vec3 shadow_map_eye;
uniform mat3 shadow_map_axes;
uniform float shadow_map_near;
out vec4 radiance;
#ifdef HAS_MATERIALS
Material surface;
#endif

// Bent normals (Sintorn et al. 2008, section 4.3). Exact shadows follow the faces, so smooth
// shading would end in a step wherever a face turns away from the light. Each vertex therefore
// takes the darkest of its faces, and shading blends to that near the terminator.
float bent_cosine(Finish finish, vec4 position, vec4 normal, vec3 to_light, float smooth_cosine)
{
    float bent = dot(normal.xyz, to_light);
    if (finish.is_curved) {
        uvec2 identity = FETCH(identity_target).xy;
        uvec3 vertices = triangle_vertices(identity);
        mat3 turn = normal_matrix(identity.x - 1) * (finish.is_turned ? -1.0 : 1.0);
        vec3 darkest = vec3(bent);
        for (int i = 0; i < 3; i++) {
            Shading vertex = shadings[vertices[i]];
            for (uint k = 0; k < vertex.fan_count; k++) {
                vec3 face = normalize(turn * unpack_normal(fans[vertex.fan_first + k]));
                darkest[i] = min(darkest[i], dot(face, to_light));
            }
        }
        bent = dot(vec3(1 - position.w - normal.w, position.w, normal.w), darkest);
    }
    return mix(bent, smooth_cosine, clamp(3 * bent, 0, 1));
}

// For a ball whose centre is `height` above a plane: the share of it that is above, ...
float share_above(float height, float radius)
{
    float t = clamp(height / max(radius, 1e-20), -1, 1);
    return (2 + 3 * t - t * t * t) / 4;
}

// ... and the mean height of its points, counting those below as 0.
float mean_height_above(float height, float radius)
{
    if (abs(height) >= radius)
        return max(height, 0);
    float t = 1 + height / radius;
    return radius * t * t * t * (4 - t) / 16;
}

// An ordinary shadow map, with the small bias that it cannot do without.
float shadow_map_visibility(vec3 position)
{
    vec3 p = (position - shadow_map_eye) * shadow_map_axes;
    vec2 uv = 0.5 + 0.5 * p.xy / p.z;
    if (p.z <= 0 || uv != clamp(uv, 0, 1))
        return 1;
    return float(1.002 * shadow_map_near / p.z >= texture(shadow_map_target, uv).r);
}

// Blinn's highlight or GGX's, widened by the square of the angle that its light covers. The second
// number is as in ggx_lobe.
vec2 highlight_of(Finish finish, vec3 to_light, float spread)
{
    vec3 to_eye = -normalize(pixel_ray());
#ifdef HAS_MATERIALS
    if (surface.is_metallic_roughness)
        return ggx_lobe(surface.roughness, finish.smooth_normal, to_eye, to_light, spread);
#endif
    float sharpness = 1 / (exp2(-3 - 7 * finish.gloss) + spread);
    vec3 halfway = direction_of(to_light + to_eye);
    return vec2(pow(max(dot(finish.smooth_normal, halfway), 1e-6), sharpness) * (sharpness + 8) / 8, 0);
}

// The highlight's mean over the unshadowed light. Times the shadowed irradiance, that is its unshadowed
// integral times the shadowed share. Each frame takes other samples.
vec2 mean_highlight(Finish finish, vec3 position, float extent)
{
    bool has_highlight = finish.gloss > 0;
#ifdef HAS_MATERIALS
    has_highlight = has_highlight || surface.is_metallic_roughness;
#endif
    vec3 sums = vec3(0);
    for (int i = 0; i < HIGHLIGHT_SAMPLES && has_highlight; i++) {
        vec3 offset = light_samples[i] - light_weight * position;
        float square = max(dot(offset, offset), 1e-30);
        vec3 to_sample = offset * inversesqrt(square);
        float weight = max(dot(finish.smooth_normal, to_sample), 0) / square;
        if (light_facing != vec3(0))
            weight *= max(-dot(light_facing, to_sample), 0);
        sums += weight * vec3(highlight_of(finish, to_sample, extent / (HIGHLIGHT_SAMPLES * square)), 1);
    }
    return sums.z > 0 ? sums.xy / sums.z : vec2(0);
}

void main()
{
    vec4 position = FETCH(position_target);
    vec4 normal = FETCH(normal_target);
#ifdef LATTICE
    vec3 visible = lattice_result();
#else
    vec3 visible = FETCH(source).rgb;
#endif
#ifndef PREVIEW
    if (is_compared(SHOW_SHADOW_MAP))
        visible = vec3(shadow_map_visibility(position.xyz));
#endif
    if (normal.xyz == vec3(0) || visible == vec3(0))
        discard;
#ifdef PHYSICAL
    if (is_compared(SHOW_SHADING))
        discard;
#else
    if (shown == SHOW_SHADING && !is_compared(SHOW_SHADING) && irradiance_scale > 0)
        discard;
#endif
    Finish finish = finish_at(ivec2(gl_FragCoord.xy));
    vec3 offset = light_centre - light_weight * position.xyz;
    vec3 to_light = direction_of(offset);
    mat3 moments = mat3(light_moments[0], light_moments[1], light_moments[2]);
    float distance = max(length(offset), 1e-15);
    float radius = sqrt(max(dot(normal.xyz, moments * normal.xyz), 0)) / distance;
    float extent = (moments[0].x + moments[1].y + moments[2].z) / 5;

    float smooth_cosine = dot(finish.smooth_normal, to_light);
    float cosine = smooth_cosine;
#ifndef PREVIEW
    if (!uses_plain_normals && !is_compared(SHOW_NORMALS) && !is_compared(SHOW_SHADOW_MAP))
        cosine = bent_cosine(finish, position, normal, to_light, cosine);
#endif

#if defined(PHYSICAL) && defined(PREVIEW)
    float strength = irradiance_scale;
#elif defined(PHYSICAL)
    // Towards the terminator, the irradiance fades as the bent normal has it. A wide light has no
    // terminator to speak of.
    float given = mean_height_above(is_face_irradiance ? dot(normal.xyz, to_light) : smooth_cosine, radius);
    float bending = min(mean_height_above(cosine, radius) / max(given, 1e-6), is_face_irradiance ? 4 : 1);
    float strength = irradiance_scale * (finish.is_curved ? mix(bending, 1, smoothstep(0.1, 0.5, radius)) : 1);
#else
    // The fraction includes the face's own horizon, which jumps from face to face. Divide that
    // out, and let the smooth cosine set the light behind the horizon instead.
    visible = min(visible / max(share_above(dot(normal.xyz, to_light), radius), 1e-3), 1);
    float strength = mean_height_above(cosine, radius);

    // Close up, a light with extent stops getting brighter.
    strength /= light_weight > 0 ? distance * distance + extent : 1;
    if (light_facing != vec3(0))
        strength *= max(-dot(light_facing, to_light), 0);
#endif
    float in_cone = clamp(cone_offset - dot(cone_slope, to_light), 0, 1);
    float of_range = min(distance * light_inverse_range, 1);
    strength *= in_cone * in_cone * (1 - of_range * of_range * of_range * of_range);

    strength *= exp(-fog_density * (length(position.xyz - eye) + (light_weight > 0 ? distance / light_weight : 0)));

#ifdef HAS_MATERIALS
    surface = pixel_material();
#endif
#if defined(PHYSICAL) && !defined(PREVIEW)
    vec2 highlight = mean_highlight(finish, position.xyz, extent);
#else
    vec2 highlight = highlight_of(finish, to_light, extent / (distance * distance));
#endif
    vec4 albedo = FETCH(albedo_target);
    vec3 reflected = albedo.rgb + 0.05 * finish.gloss * highlight.x;
#ifdef HAS_MATERIALS
    if (surface.is_metallic_roughness)
        reflected = reflectance(surface, albedo.rgb, highlight.xxx, highlight.y / max(highlight.x, 1e-20));
#endif
    radiance = vec4(light_color * visible * strength * albedo.a * reflected, 0);
}
