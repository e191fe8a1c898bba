/* Computes the unoccluded exchange of two patches: the area of one times its view factor to the
 * other. No single quadrature rule suits all proportions, so there are three cases:
 *
 * 1. If the smaller polygon is far from the other's edges for its size, Gauss-Legendre quadrature
 *    integrates Lambert's point-to-polygon formula over it.
 * 2. Otherwise Stokes' theorem turns the exchange into a double integral of ln r around both
 *    outlines. The inner integral has a closed form, and the outer one is adaptive.
 * 3. If that loses too many digits to cancellation, the larger polygon is halved, and each half
 *    starts again. */
#include "core/patches/view_factor.h"
#include "base/polygon.h"
#include "geometry/patches/patches.h"

/* The accuracy that the outline integral aims for. */
#define RELATIVE_ERROR 1e-4
/* The first and the tightest tolerance of the outline integral, per unit of edge length, with the
 * larger polygon scaled to a diameter of about 1. */
#define FIRST_TOLERANCE 1e-7
#define LEAST_TOLERANCE 1e-14
#define MOST_HALVINGS 14   /* recursion depth of case 3 */
#define MOST_BISECTIONS 40 /* recursion depth of the adaptive quadrature along an edge */
/* Case 1 applies when the smaller polygon's centre is this many of its radii from every edge of the
 * other. The quadrature's relative error is then about 6^-10. */
#define SMOOTH_RADII 3

/* Gauss-Legendre quadrature on [0, 1]. */
#define GAUSS_POINTS 5
static const double gauss_nodes[GAUSS_POINTS] = {0.046910077030668004, 0.23076534494715845, 0.5,
                                                 0.76923465505284155, 0.953089922969332};
static const double gauss_weights[GAUSS_POINTS] = {0.11846344252809454, 0.23931433524968324,
                                                   0.28444444444444444, 0.23931433524968324,
                                                   0.11846344252809454};

/* A convex polygon whose corners run anticlockwise around its unit normal. */
typedef struct face {
    convex_polygon outline;
    dvec3 normal;
} face;

static dvec3 edge_of(const convex_polygon *p, int i)
{
    return dvec3_sub(p->corners[(i + 1) % p->count], p->corners[i]);
}

static double norm_of(dvec3 v)
{
    return sqrt(dvec3_dot(v, v));
}

/* Lambert's formula: the view factor from a surface element to a polygon. */
static double point_to_face(dvec3 point, dvec3 normal, const convex_polygon *p)
{
    double sum = 0;
    for (int i = 0; i < p->count; i++) {
        dvec3 to_corner = dvec3_sub(p->corners[i], point);
        dvec3 across = dvec3_cross(edge_of(p, i), to_corner);
        double sine = norm_of(across);
        double cosine = dvec3_dot(to_corner, dvec3_add(to_corner, edge_of(p, i)));
        sum += sine > 0 ? atan2(sine, cosine) * dvec3_dot(across, normal) / sine : 0;
    }
    return sum / (2 * M_PI);
}

/* Case 1: integrates point_to_face over a triangle fan of `over`. */
static double integrate_area(const face *over, const face *other)
{
    const dvec3 *corners = over->outline.corners;
    double sum = 0;
    for (int k = 1; k + 1 < over->outline.count; k++) {
        dvec3 out = dvec3_sub(corners[k], corners[0]);
        dvec3 along = edge_of(&over->outline, k);
        for (int i = 0; i < GAUSS_POINTS * GAUSS_POINTS; i++) {
            double s = gauss_nodes[i / GAUSS_POINTS];
            dvec3 point = dvec3_add_scaled(
                corners[0], dvec3_add_scaled(out, along, gauss_nodes[i % GAUSS_POINTS]), s);
            sum += gauss_weights[i / GAUSS_POINTS] * gauss_weights[i % GAUSS_POINTS] * s *
                   norm_of(dvec3_cross(out, along)) *
                   point_to_face(point, over->normal, &other->outline);
        }
    }
    return sum;
}

/* The integral along one edge, against the whole outline of the other polygon. */
typedef struct edge_integral {
    dvec3 start, edge;
    const convex_polygon *other;
    double tolerance;
} edge_integral;

/* The antiderivative of ln r along a line that passes the origin at the distance `miss`. The term
 * -along is left out, because it cancels around a closed outline. */
static double log_integral(double along, double miss)
{
    double square = along * along + miss * miss;
    return square > 0 ? 0.5 * along * log(square) + miss * atan2(along, miss) : 0;
}

static double gauss_on_edge(const edge_integral *e, double from, double to)
{
    double sum = 0;
    for (int k = 0; k < e->other->count; k++) {
        dvec3 direction = dvec3_normalize(edge_of(e->other, k));
        double length = dvec3_dot(edge_of(e->other, k), direction);
        double share = dvec3_dot(direction, e->edge);
        for (int i = 0; i < GAUSS_POINTS && share != 0; i++) {
            dvec3 to_corner = dvec3_add_scaled(dvec3_sub(e->other->corners[k], e->start), e->edge,
                                               -(from + (to - from) * gauss_nodes[i]));
            double along = dvec3_dot(to_corner, direction);
            double miss = norm_of(dvec3_cross(to_corner, direction));
            sum += gauss_weights[i] * share *
                   (log_integral(along + length, miss) - log_integral(along, miss));
        }
    }
    return sum * (to - from);
}

/* Adaptive quadrature over the parameters [from, to] of the edge. `whole` is the estimate for that
 * interval in one piece. */
static double refine_on_edge(const edge_integral *e, double from, double to, double whole,
                             int depth)
{
    /* Split off centre, so that symmetric errors cannot cancel and pass for convergence. */
    double middle = from + 0.47 * (to - from);
    double first = gauss_on_edge(e, from, middle);
    double second = gauss_on_edge(e, middle, to);
    if (depth == MOST_BISECTIONS ||
        fabs(first + second - whole) < e->tolerance * max_d(to - from, 0.01))
        return first + second;
    return refine_on_edge(e, from, middle, first, depth + 1) +
           refine_on_edge(e, middle, to, second, depth + 1);
}

static convex_polygon moved(convex_polygon p, dvec3 origin, double scale)
{
    for (int i = 0; i < p.count; i++)
        p.corners[i] = dvec3_scale(dvec3_sub(p.corners[i], origin), scale);
    return p;
}

/* Case 2. Returns whether *exchange is within RELATIVE_ERROR. `size` is the larger face's
 * diameter. */
static bool integrate_outlines(const face *small, const face *large, double size, double *exchange)
{
    double scale = unit_scale(size);
    convex_polygon over = moved(small->outline, small->outline.corners[0], scale);
    convex_polygon other = moved(large->outline, small->outline.corners[0], scale);
    double tolerance = FIRST_TOLERANCE;
    for (;;) {
        double sum = 0;
        double error = 0;
        for (int i = 0; i < over.count; i++) {
            edge_integral e = {over.corners[i], edge_of(&over, i), &other,
                               tolerance * norm_of(edge_of(&over, i)) + DBL_MIN};
            sum += refine_on_edge(&e, 0, 1, gauss_on_edge(&e, 0, 1), 0);
            error += e.tolerance;
        }
        *exchange = sum / (2 * M_PI * scale * scale);
        if (error < RELATIVE_ERROR * sum || tolerance == LEAST_TOLERANCE)
            return error < RELATIVE_ERROR * sum;
        tolerance =
            max_d(tolerance * min_d(0.5 * RELATIVE_ERROR * sum / error, 0.1), LEAST_TOLERANCE);
    }
}

/* Returns the vector between the two corners that are farthest apart, and sets their midpoint. */
static dvec3 find_diameter(const convex_polygon *p, dvec3 *middle)
{
    dvec3 longest = {0};
    *middle = p->corners[0];
    for (int i = 0; i < p->count; i++) {
        for (int k = 0; k < i; k++) {
            dvec3 across = dvec3_sub(p->corners[i], p->corners[k]);
            if (dvec3_dot(across, across) <= dvec3_dot(longest, longest))
                continue;
            longest = across;
            *middle = dvec3_add_scaled(p->corners[k], across, 0.5);
        }
    }
    return longest;
}

static double distance_to_edges(dvec3 point, const convex_polygon *p)
{
    double least = INFINITY;
    for (int i = 0; i < p->count; i++) {
        dvec3 edge = edge_of(p, i);
        dvec3 offset = dvec3_sub(point, p->corners[i]);
        double along = dvec3_dot(offset, edge) / max_d(dvec3_dot(edge, edge), DBL_MIN);
        least = min_d(least, norm_of(dvec3_add_scaled(offset, edge, -min_d(max_d(along, 0), 1))));
    }
    return least;
}

/* Chooses among the three cases. Each face must lie wholly in front of the other. */
static double exchange_of(const face *a, const face *b, int halvings)
{
    if (a->outline.count < 3 || b->outline.count < 3)
        return 0;
    dvec3 middles[2];
    const dvec3 diameters[2] = {find_diameter(&a->outline, &middles[0]),
                                find_diameter(&b->outline, &middles[1])};
    int larger = norm_of(diameters[1]) > norm_of(diameters[0]);
    const face *small = larger ? a : b;
    const face *large = larger ? b : a;
    /* Faces whose normals agree to about 1e-5 exchange under 1e-10 of what they emit, so case 1 is
     * accurate enough for them at any distance. */
    if (distance_to_edges(middles[!larger], &large->outline) >
            SMOOTH_RADII * 0.5 * norm_of(diameters[!larger]) ||
        dvec3_dot(a->normal, b->normal) > 1 - 1e-10)
        return integrate_area(small, large);
    double exchange = 0;
    if (integrate_outlines(small, large, norm_of(diameters[larger]), &exchange) ||
        halvings == MOST_HALVINGS)
        return exchange;
    face halves[2] = {*large, *large};
    polygon_clip(&halves[0].outline, diameters[larger], middles[larger]);
    polygon_clip(&halves[1].outline, dvec3_scale(diameters[larger], -1), middles[larger]);
    return exchange_of(small, &halves[0], halvings + 1) +
           exchange_of(small, &halves[1], halvings + 1);
}

static face face_of(const afsm_patch *patch, dvec3 origin, double scale)
{
    dvec3 centre = dvec3_scale(dvec3_sub(dvec3_load(patch->centre), origin), scale);
    dvec3 u = dvec3_scale(dvec3_load(patch->u), scale);
    dvec3 v = dvec3_scale(dvec3_load(patch->v), scale);
    face f = {.outline.count = 4, .normal = dvec3_normalize(dvec3_cross(u, v))};
    for (int i = 0; i < 4; i++)
        f.outline.corners[i] = dvec3_add_scaled(
            dvec3_add_scaled(centre, u, i == 1 || i == 2 ? 1 : -1), v, i < 2 ? -1 : 1);
    return f;
}

static bool reaches_in_front(const face *f, const face *of)
{
    bool is_in_front = false;
    for (int i = 0; i < f->outline.count; i++)
        is_in_front |=
            dvec3_dot(dvec3_sub(f->outline.corners[i], of->outline.corners[0]), of->normal) > 0;
    return is_in_front;
}

double afsm_unblocked_exchange(const afsm_patch *from, const afsm_patch *to, double scale)
{
    const face whole[2] = {face_of(from, dvec3_load(from->centre), scale),
                           face_of(to, dvec3_load(from->centre), scale)};
    face in_front[2] = {whole[0], whole[1]};
    for (int i = 0; i < 2; i++) {
        if (!reaches_in_front(&whole[i], &whole[!i]))
            return 0;
        polygon_clip(&in_front[i].outline, whole[!i].normal, whole[!i].outline.corners[0]);
    }
    return max_d(exchange_of(&in_front[0], &in_front[1], 0), 0);
}
