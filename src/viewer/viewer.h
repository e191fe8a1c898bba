/* The interactive viewer's state. The C files change it; the C++ files, which Dear ImGui forces,
 * show it and edit it. */
#ifndef AFSM_VIEWER_VIEWER_H
#define AFSM_VIEWER_VIEWER_H

#ifdef __cplusplus
extern "C" {
#endif

#include "render/renderer.h"

typedef enum drag_kind {
    DRAG_NONE,
    DRAG_ORBIT,
    DRAG_PAN,
    DRAG_LIGHT,
    DRAG_PATCH
} drag_kind;

/* The pixel that was clicked last. */
typedef struct probe {
    picked_surface surface;
    uint8_t mask[AFSM_MAX_SAMPLES / 8]; /* of the chosen light's samples */
    uint32_t visible;
} probe;

#define SHOWN_RAYS 400U
typedef struct patch_tool {
    bool is_shown, has_moved;
    int dragged;
    afsm_patch both[2]; /* one that has no place yet has a grid of 0 */
    float maps[2][AFSM_MAX_PATCH_GRID * AFSM_MAX_PATCH_GRID];
    afsm_patch_totals totals;
    uint32_t rays[SHOWN_RAYS][2]; /* a sample of each patch */
    uint32_t ray_count;
} patch_tool;

/* Of the instance that was clicked last. */
#define MOST_SHOWN_TILES 32U
typedef struct instance_counts {
    afsm_items *items;
    bool is_current, is_shown;
    char name[128];
    uint32_t wanted_tiles, tiles;
    double total, pixels[MOST_SHOWN_TILES * MOST_SHOWN_TILES];
} instance_counts;

typedef struct viewer {
    struct GLFWwindow *window;
    afsm_context *context;
    world *scene;
    renderer *drawing;
    char *name;

    render_settings settings; /* at rest */
    uint32_t frame_limit;
    bool has_changed; /* the picture has to start again */
    bool is_flying, is_playing, shows_panel, wants_path;
    bool was_shortcut; /* the latest key went down with Ctrl, which may be let go before it */
    size_t chosen_light;
    probe probed;
    patch_tool patches;
    instance_counts counted;
    problem message; /* the latest thing to tell, or empty */
    bool is_message_bad;
    char path_to_open[1024]; /* opened at the next turn of the loop, unless empty */

    drag_kind drag;
    bool has_dragged;
    double cursor[2]; /* in the window's units */
    int window_size[2];

    double stage_ms[AFSM_STAGE_CAPACITY]; /* of the last whole frame */
    double stage_totals[AFSM_STAGE_CAPACITY];
    double moving_frames, moving_seconds;
    size_t turns;    /* that drew; the first also compiles the shaders */
    int quiet_turns; /* since the last input, or the last that drew */
    int preview_divisor;
} viewer;

/* viewer.c. Runs until the window is closed, and takes over the world. `stats` receives the
 * viewer's own figures. */
typedef struct viewer_stats {
    double moving_frames_per_second;
    int preview_divisor;
} viewer_stats;
bool viewer_has_display(void);
bool viewer_run(afsm_context *context, world *w, const char *name, render_settings settings,
                const afsm_patch *patches, uint32_t frame_limit, viewer_stats *stats, problem *why);

/* navigation.c */
void viewer_listen(viewer *v);
/* Moves the camera by the keys that are held. */
void viewer_fly(viewer *v, double seconds);

/* places.c */
camera_frame viewer_camera_frame(const viewer *v);
double viewer_target_distance(const viewer *v);
double viewer_hover_distance(const viewer *v);
/* False for a point behind the camera. */
bool viewer_project(const viewer *v, dvec3 point, double *x, double *y);
/* Where a light is drawn and picked. One at infinity hovers over what the camera looks at. */
dvec3 viewer_light_place(const viewer *v, size_t index, dvec3 sample);
dvec3 viewer_light_centre(const viewer *v, size_t index);

/* actions.c */
void viewer_open(viewer *v, const char *path);
void viewer_save_picture(viewer *v);
void viewer_save_scene(viewer *v);
void viewer_frame_scene(viewer *v);
void viewer_add_light(viewer *v);
void viewer_remove_light(viewer *v);
void viewer_set_light_shape(viewer *v, afsm_light_shape shape);
void viewer_update_probe(viewer *v);
void viewer_report(viewer *v, bool is_good, const problem *what);

/* patches.c. Placing puts a patch on the surface under the cursor. */
void viewer_show_patches(viewer *v, bool is_shown);
void viewer_place_patch(viewer *v, int which);
void viewer_face_patches(viewer *v);
void viewer_update_patches(viewer *v);

/* counts.c */
void viewer_update_counts(viewer *v);

/* imgui_glue.cpp */
bool interface_start(viewer *v, problem *why);
void interface_stop(void);
void interface_key(int key, bool is_down, int modifiers);
void interface_character(unsigned character);
void interface_button(int button, bool is_down);
void interface_scroll(double amount);
bool interface_wants_mouse(const viewer *v);
bool interface_wants_keys(void);
void interface_draw(viewer *v, double seconds);

/* panel.cpp and overlay.cpp */
void draw_panel(viewer *v);
void draw_overlay(const viewer *v);

#ifdef __cplusplus
}
#endif

#endif
