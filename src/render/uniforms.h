/* The uniforms of shaders/, so that each program looks them up once, when it is linked. */
#ifndef AFSM_RENDER_UNIFORMS_H
#define AFSM_RENDER_UNIFORMS_H

// clang-format off
#define EACH_UNIFORM(X) \
    X(ambient) X(cast_share) X(checker_color) X(checker_size) X(cone_offset) X(cone_slope) \
    X(cover) X(emission) X(eye) X(far) X(fog_density) X(fog_reach) X(gain) X(guessed_share) \
    X(has_backdrop) X(has_remainders) X(has_texture) X(has_tint_texture) X(has_vertex_colors) \
    X(heat_stops) X(irradiance_scale) X(is_blank) X(is_face_irradiance) X(is_flat) X(is_glow) \
    X(is_ground) X(is_linear) X(jitter) X(least_alpha) X(left_edge) X(light_centre) X(light_color) \
    X(light_facing) X(light_inverse_range) X(light_moments) X(light_radiance) X(light_samples) \
    X(light_weight) X(near) X(picture_size) X(precise_to_eye) X(scene_up) X(shadow_map_axes) \
    X(shadow_map_eye) X(shadow_map_near) X(shadow_step) X(share) X(shown) X(sky) X(sky_north) \
    X(transmittance) X(unshadowed_share) X(uses_plain_normals) X(view_forward) X(view_right) \
    X(view_spread) X(view_up) X(finish_factors) X(is_metallic_roughness) X(map_rows) X(map_slots) \
    X(map_strengths)
// clang-format on

#define UNIFORM_ENUMERATOR(name) U_##name,
typedef enum uniform {
    EACH_UNIFORM(UNIFORM_ENUMERATOR) UNIFORM_COUNT
} uniform;

#endif
