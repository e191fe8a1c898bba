/* The selection over the picture: an object's box, a spot light's cone, and the gizmo. */
#include "viewer/widgets.hpp"

namespace
{

constexpr ImU32 AXIS_COLORS[3] = {IM_COL32(240, 70, 70, 255), IM_COL32(90, 220, 80, 255),
                                  IM_COL32(70, 130, 255, 255)};
constexpr ImU32 GRIPPED = IM_COL32(255, 235, 110, 255);
constexpr ImU32 OUTLINE = IM_COL32(255, 190, 40, 170);
constexpr int CONE_SEGMENTS = 32;

void draw_segment(const viewer *v, dvec3 from, dvec3 to, ImDrawList *list)
{
    ImVec2 ends[2];
    if (project(v, from, ends[0]) && project(v, to, ends[1]))
        list->AddLine(ends[0], ends[1], OUTLINE);
}

void draw_box(const viewer *v, aabb64 box, ImDrawList *list)
{
    auto corner = [&](int bits) {
        return dvec3_make(bits & 1 ? box.high.x : box.low.x, bits & 2 ? box.high.y : box.low.y,
                          bits & 4 ? box.high.z : box.low.z);
    };
    for (int bits = 0; bits < 8; bits++)
        for (int axis = 1; axis < 8; axis *= 2)
            if (!(bits & axis))
                draw_segment(v, corner(bits), corner(bits | axis), list);
}

void draw_cone(const viewer *v, const scene_light &light, dvec3 apex, ImDrawList *list)
{
    transform spun = spin_at(&light.motion, v->scene->time);
    dvec3 axis = dvec3_normalize(transform_direction(&spun, light.cone.direction));
    dvec3 edge = dvec3_scale(
        rotate_about(axis, dvec3_perpendicular(axis), light.cone.outer * RADIANS_PER_DEGREE),
        0.2 * viewer_target_distance(v));
    auto rim = [&](int i) {
        return dvec3_add(apex, rotate_about(edge, axis, 2 * M_PI * i / CONE_SEGMENTS));
    };
    for (int i = 0; i < CONE_SEGMENTS; i++) {
        draw_segment(v, rim(i), rim(i + 1), list);
        if (i % (CONE_SEGMENTS / 4) == 0)
            draw_segment(v, apex, rim(i), list);
    }
}

void draw_square(ImVec2 at, float half, ImU32 color, ImDrawList *list)
{
    list->AddRectFilled(ImVec2(at.x - half, at.y - half), ImVec2(at.x + half, at.y + half), color);
}

void draw_handle(const viewer *v, const gizmo_handle &handle, ImU32 color, ImDrawList *list)
{
    auto unit = float(v->text_size);
    ImVec2 points[GIZMO_POINTS];
    for (int i = 0; i < handle.count; i++)
        points[i] = ImVec2(float(handle.points[i][0]), float(handle.points[i][1]));
    list->AddPolyline(points, handle.count, color, 0, 0.2F * unit);
    ImVec2 tip = points[1];
    float angle = atan2f(tip.y - points[0].y, tip.x - points[0].x);
    auto around = [&](float turn) {
        return ImVec2(tip.x + 0.55F * unit * cosf(angle + turn),
                      tip.y + 0.55F * unit * sinf(angle + turn));
    };
    if (v->gizmo.mode == GIZMO_MOVE)
        list->AddTriangleFilled(around(-2.3F), around(0), around(2.3F), color);
    else if (v->gizmo.mode == GIZMO_SCALE)
        draw_square(tip, 0.4F * unit, color, list);
}

} // namespace

void draw_selection(const viewer *v, ImDrawList *list)
{
    gizmo_shape shape;
    if (!viewer_gizmo_shape(v, &shape))
        return;
    if (v->selected.kind == SELECTED_OBJECT)
        draw_box(v, viewer_selected_bounds(v), list);
    else if (v->scene->lights[v->chosen_light].cone.outer > 0)
        draw_cone(v, v->scene->lights[v->chosen_light], shape.pivot, list);
    int gripped = v->drag == DRAG_GIZMO ? v->gizmo.handle : NO_HANDLE;
    for (int i = 0; i < 3; i++)
        if (shape.axes[i].count > 0)
            draw_handle(v, shape.axes[i], i == gripped ? GRIPPED : AXIS_COLORS[i], list);
    if (v->gizmo.mode != GIZMO_TURN)
        draw_square(ImVec2(float(shape.middle[0]), float(shape.middle[1])),
                    0.35F * float(v->text_size), gripped == GIZMO_MIDDLE ? GRIPPED : IM_COL32_WHITE,
                    list);
}
