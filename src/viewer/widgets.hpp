/* What the files that draw with Dear ImGui share. */
#pragma once

#include "viewer/viewer.h"

#include <imgui.h>

/* False for a point behind the camera, or far off screen. */
bool project(const viewer *v, dvec3 point, ImVec2 &at);

bool slide(const char *label, double &value, double least, double most, ImGuiSliderFlags flags = ImGuiSliderFlags_Logarithmic);
/* Edits a vector's length. */
bool slide_axis(const viewer *v, const char *label, double *axis);

/* tools.cpp */
void draw_patches(const viewer *v, ImDrawList *list);
void draw_counts(const viewer *v, ImDrawList *list);
void show_patches(viewer *v);
void show_counts(viewer *v);
