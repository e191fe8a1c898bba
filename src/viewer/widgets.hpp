/* What the files that draw with Dear ImGui share. */
#pragma once

#include "viewer/viewer.h"

#include <imgui.h>

/* False for a point behind the camera, or far off screen. */
bool project(const viewer *v, dvec3 point, ImVec2 &at);

/* These fill the panel's width, and have their label inside, where it is never cut off. */
bool slide(const char *label, double &value, double least, double most,
           ImGuiSliderFlags flags = ImGuiSliderFlags_Logarithmic);
/* Edits a vector's length. */
bool slide_axis(const viewer *v, const char *label, double *axis);
/* Three numbers, which a drag changes by a share of `scale`. */
bool edit_vector(double *values, double scale, const char *meaning);
bool begin_list(const char *name, const char *chosen);
/* Its text may come from a file, and so is kept out of ImGui's identifiers. */
bool list_row(int id, const char *text, bool is_chosen);

/* One of `count` that share a row. */
bool row_button(const char *label, int place, int count, const char *tip);
bool row_switch(const char *label, int place, bool &is_on, const char *tip);
void show_hint(const char *text);

/* imgui_input.cpp */
void start_input(viewer *v);
/* One frame of ImGui's, which reacts to the input so far and leaves its triangles ready. */
void run_interface(viewer *v);

/* Each of these has a file of its own. */
void draw_panel(viewer *v);
void show_lights(viewer *v);
void show_animations(viewer *v);
void draw_object_panel(viewer *v);
void draw_selection(const viewer *v, ImDrawList *list);
void draw_dialogues(viewer *v);
void draw_overlay(const viewer *v);

/* tools.cpp */
void draw_patches(const viewer *v, ImDrawList *list);
void draw_counts(const viewer *v, ImDrawList *list);
void show_patches(viewer *v);
void show_counts(viewer *v);
