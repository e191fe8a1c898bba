/* The interactive viewer's state. The C files change it; the C++ files, which Dear ImGui forces,
 * show it and edit it. */
#ifndef AFSM_VIEWER_VIEWER_H
#define AFSM_VIEWER_VIEWER_H

#ifdef __cplusplus
extern "C" {
#endif

#include "render/renderer.h"
#include "scene/edits.h"
#include "viewer/browser.h"
#include "viewer/history.h"
#include "viewer/pacing.h"

typedef enum drag_kind {
    DRAG_NONE,
    DRAG_ORBIT,
    DRAG_PAN,
    DRAG_LIGHT,
    DRAG_PATCH,
    DRAG_GIZMO
} drag_kind;

typedef enum selection_kind {
    SELECTED_NOTHING,
    SELECTED_OBJECT,
    SELECTED_LIGHT /* the chosen one */
} selection_kind;

typedef struct selection {
    selection_kind kind;
    object_ref object;
} selection;

typedef enum gizmo_mode {
    GIZMO_MOVE,
    GIZMO_TURN,
    GIZMO_SCALE
} gizmo_mode;

/* A gizmo's handles are its axes 0 to 2, and these. */
#define GIZMO_MIDDLE 3
#define NO_HANDLE (-1)

typedef struct gizmo_state {
    gizmo_mode mode;
    int handle;  /* that is being dragged */
    dvec3 pivot; /* when that began */
} gizmo_state;

/* A line through places in the window. It has none if it cannot be seen. */
#define GIZMO_POINTS 49
typedef struct gizmo_handle {
    double points[GIZMO_POINTS][2];
    int count;
} gizmo_handle;

typedef struct gizmo_shape {
    dvec3 pivot;
    double middle[2];
    gizmo_handle axes[3];
} gizmo_shape;

/* What waits until the user has said whether to save the edits. */
typedef enum leaving_kind {
    NOT_LEAVING,
    LEAVING_TO_QUIT,
    LEAVING_TO_OPEN
} leaving_kind;

typedef enum leaving_answer {
    ANSWER_SAVE,
    ANSWER_DISCARD,
    ANSWER_CANCEL
} leaving_answer;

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

/* Loads and stages a world. It is empty or whole after a failure, and the caller frees it. */
typedef bool world_loader(void *user, const watcher *watching, double aspect, world *w,
                          viewpoint_plan *plan, problem *why);

typedef struct loading_state {
    const char *name; /* NULL unless something is being loaded */
    const char *doing;
    double done, started_at, shown_at;
    bool is_cancelled;
} loading_state;

typedef struct viewer {
    struct GLFWwindow *window;
    afsm_context *context;
    world *scene; /* these three are NULL until the first is loaded */
    renderer *drawing;
    char *name;
    char *scene_path; /* the scene's own file, or NULL until it has one */
    camera home;
    size_t home_follows;  /* the world's camera_follows at the start */
    camera followed_view; /* as the animation last left it; the user has moved any other */
    bool is_inside;

    history edits;
    int history_steps;          /* that a button has asked for: -1 undoes, and 1 redoes */
    uint64_t measured_revision; /* the world's, when the renderer last took its size */
    selection selected;
    gizmo_state gizmo;
    leaving_kind leaving;
    bool may_discard; /* the user has answered, for the file that is to be opened */

    render_settings settings; /* at rest */
    uint32_t frame_limit;
    bool has_changed;  /* the picture has to start again */
    bool needs_redraw; /* the window does, though the picture is the same */
    bool is_flying, is_playing, shows_panel, shows_objects, wants_keys_shown;
    bool is_solo;      /* only the chosen light shines */
    bool is_steering;  /* a key that moves the camera is held */
    bool was_shortcut; /* the latest key went down with Ctrl, which may be let go before it */
    size_t chosen_light;
    probe probed;
    patch_tool patches;
    instance_counts counted;
    problem message; /* the latest thing to tell, or empty */
    bool is_message_bad;
    double message_at;
    file_browser browser;
    loading_state loading;
    /* One of these is opened at the next turn of the loop, unless it is NULL. */
    char *path_to_open, *path_to_add;
    const char *demo_to_open;

    drag_kind drag;
    bool has_dragged, fetches_light;
    double cursor[2]; /* in the window's units */
    double clicked_at, clicked_place[2];
    int window_size[2];
    int panel_width; /* 0 while it is hidden */
    double text_size;

    pacing pace;
    double stage_ms[AFSM_STAGE_CAPACITY], opengl_ms; /* of the last whole frame */
    double stage_totals[AFSM_STAGE_CAPACITY], opengl_total;
    uint64_t redraws;
} viewer;

/* viewer.c */
typedef struct viewer_setup {
    afsm_context *context;
    const char *name;
    const char *scene_path; /* NULL unless it opens a scene file */
    world_loader *load;
    void *load_user;
    render_settings settings;
    const afsm_patch *patches;
    uint32_t frame_limit;
} viewer_setup;

typedef struct viewer_stats {
    pacing pace;
    double opengl_seconds;
    uint64_t redraws;
} viewer_stats;

bool viewer_has_display(void);
/* Runs until the window is closed. */
bool viewer_run(const viewer_setup *setup, viewer_stats *stats, problem *why);

/* window.c */
typedef struct screen {
    unsigned framebuffer, texture; /* the best picture so far */
    bool shows_preview;            /* instead, straight from the renderer */
    char *title;
} screen;
bool viewer_open_window(viewer *v, problem *why);
void viewer_follow_size(viewer *v, screen *s);
void viewer_present(viewer *v, screen *s);
void screen_free(screen *s);

/* loading.c. The old scene stays until the new one is ready to draw. */
bool viewer_load(viewer *v, screen *s, const char *name, world_loader *load, void *user,
                 problem *why);
void viewer_browse(viewer *v, browser_purpose purpose);
/* Takes the file that the browser was opened for. */
void viewer_take_path(viewer *v, browser_purpose purpose, const char *path);
void viewer_open_what_is_asked(viewer *v, screen *s);

/* mouse.c and keys.c */
void viewer_listen_to_mouse(viewer *v);
void viewer_listen_to_keys(viewer *v);
/* Moves the camera by the keys that are held. */
void viewer_fly(viewer *v, double seconds);

/* navigation.c */
void viewer_move_camera(viewer *v, dvec3 by);
void viewer_turn_camera(viewer *v, double dx, double dy);
void viewer_zoom(viewer *v, double steps);
void viewer_orbit_about(viewer *v, dvec3 point);
void viewer_frame_scene(viewer *v);
void viewer_go_home(viewer *v);
void viewer_switch_viewpoint(viewer *v);

/* places.c. The picture is as large as the window, and its middle is that of what the panel leaves.
 */
double viewer_picture_shift(const viewer *v); /* in the window's units */
camera_frame viewer_camera_frame(const viewer *v);
double viewer_target_distance(const viewer *v);
double viewer_hover_distance(const viewer *v);
/* How far ahead of the eye a point is, as far as its size in the picture goes. */
double viewer_depth(const viewer *v, dvec3 point);
/* False for a point behind the camera. */
bool viewer_project(const viewer *v, dvec3 point, double *x, double *y);
/* The point at a place in the window, and at a distance along the view. */
dvec3 viewer_unproject(const viewer *v, const double *place, double ahead);
picked_surface viewer_pick(const viewer *v, const double *place);
/* Where a light is drawn and picked. One at infinity hovers over what the camera looks at. */
dvec3 viewer_light_place(const viewer *v, size_t index, dvec3 sample);
dvec3 viewer_light_centre(const viewer *v, size_t index);
bool viewer_can_drag_light(const viewer *v, size_t index);
/* A light that is out of sight has its marker at the window's edge, and this returns false. */
bool viewer_light_marker(const viewer *v, size_t index, double *place);

/* lights.c. A light is added under the cursor, or else in the middle of the picture. */
void viewer_add_light(viewer *v);
void viewer_remove_light(viewer *v);
void viewer_set_light_shape(viewer *v, afsm_light_shape shape, bool is_sky);
void viewer_move_light(viewer *v, dvec3 by);
void viewer_duplicate_light(viewer *v, dvec3 by);
/* Turns or scales the chosen light about its centre. */
void viewer_reshape_light(viewer *v, transform change);
/* Points a flat or spot light at the surface under the cursor, or else in the picture's middle. */
void viewer_aim_light(viewer *v);
void viewer_set_spot(viewer *v, bool is_spot);
/* NULL makes it plain. */
void viewer_set_light_texture(viewer *v, const char *path);
void viewer_set_exact(viewer *v, bool is_exact);
void viewer_update_probe(viewer *v);

/* editing.c. The first makes a step to undo, if a gesture has just ended and changed anything. The
 * second follows a picture that has chosen some light's intensity. */
void viewer_note_edits(viewer *v);
void viewer_note_metering(viewer *v);
void viewer_step_history(viewer *v, bool is_forward);
void viewer_select_object(viewer *v, object_ref which);
void viewer_select_light(viewer *v, size_t index);
void viewer_select_surface(viewer *v, picked_surface surface);
/* Empty unless an object is selected. */
aabb64 viewer_selected_bounds(const viewer *v);
void viewer_transform_object(viewer *v, transform change);
void viewer_set_casts(viewer *v, size_t light, bool casts);
/* Hides an object, or shows it again. */
void viewer_hide_selected(viewer *v);
/* Unless an object is selected, these take the chosen light. */
void viewer_duplicate_selected(viewer *v);
void viewer_delete_selected(viewer *v);

/* gizmo.c. The first is false if there is no gizmo to show. */
bool viewer_gizmo_shape(const viewer *v, gizmo_shape *shape);
/* False if no handle is under the cursor. */
bool viewer_grip_gizmo(viewer *v);
/* The cursor has come from this place in the window. */
void viewer_drag_gizmo(viewer *v, const double *from);

/* playback.c */
/* A camera that the user has moved no longer follows its animation. */
void viewer_watch_camera(viewer *v);
void viewer_set_time(viewer *v, double seconds);
/* An animation that has come to its end starts again. */
void viewer_advance_time(viewer *v, double seconds);
/* `number` is as model_play takes it. */
void viewer_choose_animation(viewer *v, size_t model_number, size_t number);
/* If no animation is chosen, each model plays its first. */
void viewer_toggle_playing(viewer *v);

/* actions.c */
void viewer_save_picture(viewer *v);
/* Into the scene's own file, or a new one in the working folder, which then becomes its own. */
bool viewer_save_scene(viewer *v, bool is_new_file);
/* Asks first, if there are unsaved edits. */
void viewer_quit(viewer *v);
void viewer_answer(viewer *v, leaving_answer answer);
void viewer_report(viewer *v, bool is_good, const problem *what);
/* Removes a message whose time is up. Returns the seconds that it has left, or INFINITY. */
double viewer_expire_message(viewer *v);

/* patches.c. Placing puts a patch on the surface under the cursor. */
void viewer_show_patches(viewer *v, bool is_shown);
void viewer_place_patch(viewer *v, int which);
void viewer_face_patches(viewer *v);
void viewer_update_patches(viewer *v);

/* counts.c */
void viewer_update_counts(viewer *v);

/* imgui_drawing.cpp */
bool interface_start(viewer *v, problem *why);
void interface_stop(void);
/* Sizes the text and the panel for the window and its display. */
void interface_fit(viewer *v);
void interface_draw(viewer *v);

/* imgui_input.cpp. Each event takes effect before the call returns. */
void interface_key(viewer *v, int key, bool is_down, int modifiers);
void interface_character(viewer *v, unsigned character);
void interface_button(viewer *v, int button, bool is_down, int modifiers);
void interface_scroll(viewer *v, double amount);
/* Closes a list or a dialogue, or ends an edit. False if there is none. */
bool interface_escape(viewer *v);
bool interface_wants_mouse(const viewer *v);
bool interface_wants_keys(void);
/* A slider is held, or a field has the keyboard. */
bool interface_is_editing(void);

#ifdef __cplusplus
}
#endif

#endif
