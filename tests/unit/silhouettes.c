/* The filters of the silhouettes, against the predicate. */
#include "aim.h"
#include "geometry/silhouettes/normal_cones.h"
#include "geometry/silhouettes/silhouette.h"

typedef struct viewpoint {
    silhouette_frame frame;
    silhouette_eye eye;
    dvec3 reference;
} viewpoint;

static viewpoint viewpoint_of(const aimed *a)
{
    viewpoint v = {.frame = silhouette_frame_make(&a->space, &a->casters, a->view, a->points[1])};
    aabb points = aabb_empty();
    aabb to_lights = aabb_empty();
    simd3 position;
    simd3 to_light;
    float tolerance = 0;
    for (int i = AIMED_POINTS; i-- > 0;) {
        position = simd3_set(silhouette_position(&v.frame, &a->casters, a->points[i]));
        to_light = simd3_set(silhouette_to_light(&v.frame, &a->space, a->points[i]));
        points = aabb_join(points, box_of(position));
        to_lights = aabb_join(to_lights, box_of(to_light));
        tolerance =
            max_f(tolerance, ray_tolerance(&a->space, &a->casters, a->points[i], a->roundoff));
    }
    silhouette_frame_bound(&v.frame, &a->space.light, points, to_lights, tolerance);
    v.eye = silhouette_eye_make(&v.frame, position, to_light);
    v.reference = silhouette_reference(&v.frame, v.eye.shear[0], v.eye.shear[1]);
    return v;
}

/* Moves the caster across the view, from beside the sample's ray to beside the reference. */
static void aim_at_reference(aimed *a, const viewpoint *v)
{
    dvec3 p = a->points[0];
    dvec3 direction = dvec3_add_scaled(aimed_sample(a), p, -a->pass->pose.w);
    dvec3 z = fvec3_widen(v->frame.rows[2]);
    dvec3 shear = dvec3_sub(dvec3_scale(v->reference, 1 / dvec3_dot(v->reference, z)),
                            dvec3_scale(direction, 1 / dvec3_dot(direction, z)));
    dvec3 corners[3];
    for (int i = 0; i < 3; i++)
        corners[i] = dvec3_add_scaled(a->exact.corner[i], shear,
                                      dvec3_dot(dvec3_sub(a->exact.corner[i], p), z));
    aim_move_caster(a, corners);
}

TEST(a_casters_sides_in_the_frame)
{
    for (aimed a = aim_start(21); aim_next(&a);) {
        viewpoint v = viewpoint_of(&a);
        if (!v.frame.is_usable)
            continue;
        silhouette_triangle t = silhouette_place(&v.frame, a.corner);
        silhouette_plane plane = silhouette_plane_make(&v.frame, &t, (float)a.roundoff);
        bool is_front = false;
        bool is_back = false;
        silhouette_sides(&v.frame, &plane, &is_front, &is_back);
        EXPECT_IF(&a, is_front || is_back, is_front - is_back == a.side);
        float height = plane.offset - simd3_dot(plane.normal, v.eye.position);
        EXPECT_IF(&a, fabsf(height) > plane.error, (int)simd_sign(height) == a.side);
    }
}

TEST(a_cone_of_normals)
{
    for (aimed a = aim_start(22); aim_next(&a);) {
        viewpoint v = viewpoint_of(&a);
        if (!v.frame.is_usable)
            continue;
        /* A small caster in the plane of a larger, and on the rim of its cone. */
        dvec3 corners[3];
        for (int i = 0; i < 3; i++)
            corners[i] =
                dvec3_add_scaled(a.exact.corner[0], dvec3_sub(a.exact.corner[i], a.exact.corner[0]),
                                 a.trial % 8 < 4 ? 1 : 0x1p-20);
        aim_move_caster(&a, corners);
        fvec3 normal = cone_normal(&a.exact, &a.casters);
        fvec3 axis = cone_axis(fvec3_add_scaled(normal, fvec3_round(random_direction(&a.random)),
                                                (float)exp2(random_between(&a.random, -24, 0))));
        node_cones cones;
        cone_set(&cones, 0, axis, fvec3_dot(axis, normal));
        bvh_node node;
        set_column(node.low[0], BVH_WIDTH, 0, a.box.low);
        set_column(node.high[0], BVH_WIDTH, 0, a.box.high);
        fvec3 centre;
        float radius = 0;
        silhouette_ball(&v.frame, &centre, &radius);
        bool is_front = false;
        bool is_back = false;
        cones_classify(&cones, &node, 0, centre, radius, &is_front, &is_back);
        EXPECT_IF(&a, is_front || is_back, is_front - is_back == a.side);
    }
}

TEST(a_caster_against_the_reference)
{
    for (aimed a = aim_start(23); aim_next(&a);) {
        viewpoint v = viewpoint_of(&a);
        if (!v.frame.is_usable)
            continue;
        aim_at_reference(&a, &v);
        if (!a.side)
            continue;
        int crossing = reference_crosses(&a.exact, a.points[0], a.side, v.reference);
        silhouette_triangle t = silhouette_place(&v.frame, a.corner);
        bool is_hit = false;
        bool is_missed = false;
        reference_classify(&v.frame, &v.eye, &t, (float)a.side, &is_hit, &is_missed);
        EXPECT_IF(&a, is_hit || is_missed, is_hit - is_missed == crossing);
        EXPECT_IF(&a, !silhouette_meets_references(&v.frame, &t), crossing < 0);
        EXPECT_IF(&a,
                  silhouette_misses(&v.frame, t.corner[0], t.corner[1], t.corner[2], t.error_bound),
                  crossing < 0);
        simd3 low = simd3_set(a.box.low);
        simd3 high = simd3_set(a.box.high);
        depth_cut bound = silhouette_reference_bound(&v.frame, a.trial / BOUNDARY_COUNT % 2);
        EXPECT_IF(&a, box_is_past_cut(&bound, low, high), crossing < 0);
        shaft_planes planes = silhouette_planes(&v.frame);
        EXPECT_IF(&a, shaft_misses_box(&planes, low, high), crossing < 0);
    }
}

static void check_edge(aimed *a, const viewpoint *v, const silhouette_triangle *t, int first)
{
    const dvec3 ends[2] = {a->exact.corner[first], a->exact.corner[(first + 1) % 3]};
    simd3 from = silhouette_see(&v->eye, t->corner[first]);
    simd3 to = silhouette_see(&v->eye, t->corner[(first + 1) % 3]);
    float error_bound = silhouette_seen_error(&v->frame, t->error_bound);
    int turn = reference_turn(a->points[0], ends[0], ends[1], v->reference);
    float error = 0;
    float volume = edge_turn(from, to, error_bound, &error);
    EXPECT_IF(a, fabsf(volume) > error, (int)simd_sign(volume) == turn);
    if (turn == 0)
        return;
    int holds = wedge_holds(a->points[0], ends[0], ends[1], turn, v->reference, aimed_sample(a),
                            a->pass->pose.w);
    EXPECT_IF(a, edge_is_out_of_view(&v->frame, from, to, error_bound), holds < 0);
    float x = 0;
    float y = 0;
    silhouette_slopes(&v->eye, simd3_rotate(v->frame.rows, a->offset), &x, &y);
    wedge w = wedge_make(&v->frame, from, to, error_bound, (float)turn);
    float depth = wedge_depth(&w, x, y);
    EXPECT_IF(a, fabsf(depth) > 1, (int)simd_sign(depth) == holds);
    float angle = silhouette_angle(x, y);
    float drift = silhouette_angle_error(&v->frame);
    EXPECT_IF(a, angle < w.angles[0] - drift || angle > w.angles[1] + drift, holds < 0);
}

LOOP_TEST(an_edges_wedge, 2)
{
    for (aimed a = aim_start(24); aim_next(&a);) {
        viewpoint v = viewpoint_of(&a);
        if (!v.frame.is_usable)
            continue;
        if (_i)
            aim_at_reference(&a, &v);
        silhouette_triangle t = silhouette_place(&v.frame, a.corner);
        for (int first = 0; first < 3; first++)
            check_edge(&a, &v, &t, first);
    }
}
