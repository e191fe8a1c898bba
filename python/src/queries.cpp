/* Sampled queries, the exact method, and patches. */
#include "afsm/afsm_patches.h"
#include "scene.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>

namespace afsm_python
{
namespace
{

/* The Python layer has given each array a row for each point. */
void query(Scene &s, const Light &light, const Array &points, const Array *normals,
           const Array *masks, const Array *fractions, const Array *colors, const Array *workload,
           double offset, double max_distance, uint32_t caster_mask, nb::handle listener,
           Stream stream)
{
    afsm_query_desc desc = afsm_query_desc_default();
    desc.point_count = points.required_rows(1).count;
    desc.points = triples_of(&points);
    desc.normals = triples_of(normals);
    desc.masks = output_of(masks, 1);
    desc.fractions = output_of(fractions, 0);
    desc.colors = output_of(colors, 1);
    desc.workload = output_of(workload, 1);
    desc.offset = offset;
    desc.max_distance = max_distance;
    desc.caster_mask = caster_mask;
    Arrays arrays = {&points, normals, masks, fractions, colors, workload};
    Progress progress(listener, arrays);
    progress.attach(desc);
    progress.run(s, stream, arrays, [&] { return afsm_query(s.handle, s.light(light), &desc); });
}

/* As afsm/_sums.py numbers them. */
enum SumKind {
    IRRADIANCE,
    RGB_IRRADIANCE,
    DIRECTIONS,
    SUMS
};

void query_sums(Scene &s, const Light &light, const Array &points, const Array *normals,
                const Array *shading_normals, int kind, const Array &result, size_t row_axes,
                int factor, double offset, double max_distance, uint32_t caster_mask,
                nb::handle listener, Stream stream)
{
    afsm_query_desc desc = afsm_query_desc_default();
    desc.point_count = points.required_rows(1).count;
    desc.points = triples_of(&points);
    desc.normals = triples_of(normals);
    desc.shading_normals = triples_of(shading_normals);
    (kind == IRRADIANCE       ? desc.irradiance
     : kind == RGB_IRRADIANCE ? desc.rgb_irradiance
     : kind == DIRECTIONS     ? desc.directions
                              : desc.sums) = output_of(&result, row_axes);
    desc.sum_factor = afsm_sum_factor(factor);
    desc.offset = offset;
    desc.max_distance = max_distance;
    desc.caster_mask = caster_mask;
    Arrays arrays = {&points, normals, shading_normals, &result};
    Progress progress(listener, arrays);
    progress.attach(desc);
    progress.run(s, stream, arrays, [&] { return afsm_query(s.handle, s.light(light), &desc); });
}

/* The corners of all pieces, and for each piece its point and its number of corners. */
struct Fragments {
    std::vector<double> corners;
    std::vector<uint64_t> pieces;
    bool is_short_of_memory = false;

    static void add(void *user, size_t point, const double *corners, uint32_t count) noexcept
    {
        Fragments &self = *static_cast<Fragments *>(user);
        try {
            self.corners.insert(self.corners.end(), corners, corners + size_t(3) * count);
            self.pieces.insert(self.pieces.end(), {point, count});
        } catch (const std::bad_alloc &) {
            self.is_short_of_memory = true;
        }
    }
};

template <typename Item> nb::bytearray bytes_of(const std::vector<Item> &items)
{
    return nb::bytearray(items.data(), items.size() * sizeof(Item));
}

std::tuple<nb::bytearray, nb::bytearray>
query_exact(Scene &s, const Light *light, const Array *corners, const Array &points,
            const Array *normals, const Array &fractions, const Array *irradiance,
            bool wants_fragments, double offset, nb::handle listener, size_t tree_bytes,
            size_t group_points, uint64_t seed, uint32_t caster_mask)
{
    Fragments fragments;
    afsm_exact_desc desc = afsm_exact_desc_default();
    desc.light = light ? &light->desc : nullptr;
    desc.corners = triples_of(corners);
    desc.corner_count = corners ? corners->required_rows(1).count : 0;
    desc.point_count = points.required_rows(1).count;
    desc.points = triples_of(&points);
    desc.normals = triples_of(normals);
    desc.fractions = output_of(&fractions, 0);
    desc.irradiance = output_of(irradiance, 0);
    desc.fragment = wants_fragments ? Fragments::add : nullptr;
    desc.fragment_user = &fragments;
    desc.tree_bytes = tree_bytes;
    desc.group_points = group_points;
    desc.seed = seed;
    desc.caster_mask = caster_mask;
    desc.offset = offset;
    Progress progress(listener, {&points});
    progress.attach(desc);
    progress.run(s, {}, {}, [&] { return afsm_query_exact(s.handle, &desc); });
    if (fragments.is_short_of_memory)
        throw Failure{AFSM_ERROR_MEMORY, "out of memory for the fragments"};
    return {bytes_of(fragments.corners), bytes_of(fragments.pieces)};
}

/* The centre, and the half-axes. */
using Patch = std::array<std::array<double, 3>, 3>;

afsm_patch patch_of(const Patch &vectors, uint32_t grid)
{
    afsm_patch patch = {};
    memcpy(patch.centre, &vectors[0], sizeof patch.centre);
    memcpy(patch.u, &vectors[1], sizeof patch.u);
    memcpy(patch.v, &vectors[2], sizeof patch.v);
    patch.grid = grid;
    return patch;
}

std::tuple<uint64_t, double, double, double>
query_patches(Scene &s, const Patch &from, uint32_t from_grid, const Patch &to, uint32_t to_grid,
              const Array *masks, const Array &from_map, const Array &to_map, uint32_t caster_mask)
{
    afsm_patch_totals totals = {};
    afsm_patches_desc desc = afsm_patches_desc_default();
    desc.from = patch_of(from, from_grid);
    desc.to = patch_of(to, to_grid);
    desc.masks = output_of(masks, 1);
    desc.from_map = output_of(&from_map, 0);
    desc.to_map = output_of(&to_map, 0);
    desc.totals.data = &totals;
    desc.caster_mask = caster_mask;
    s.run([&] { return afsm_query_patches(s.handle, &desc); });
    return {totals.unblocked_rays, totals.visible_fraction, totals.view_factor,
            totals.reverse_view_factor};
}

/* Into packed arrays of doubles and of floats. */
void read_light(Scene &s, const Light &light, const Array &samples, const Array &colors)
{
    s.run([&] {
        const afsm_light *made = s.light(light);
        memcpy(output_of(&samples, 1).data, afsm_light_samples(made), samples.tensor.nbytes());
        memcpy(output_of(&colors, 1).data, afsm_light_colors(made), colors.tensor.nbytes());
        return AFSM_OK;
    });
}

} // namespace

void bind_queries(nb::class_<Scene> &scene)
{
    using namespace nb::literals;
    scene
        .def("query", query, "light"_a, "points"_a, "normals"_a.none(), "masks"_a.none(),
             "fractions"_a.none(), "colors"_a.none(), "workload"_a.none(), "offset"_a,
             "max_distance"_a, "caster_mask"_a, "listener"_a.none(), "stream"_a.none())
        .def("query_sums", query_sums, "light"_a, "points"_a, "normals"_a.none(),
             "shading_normals"_a.none(), "kind"_a, "result"_a, "row_axes"_a, "factor"_a, "offset"_a,
             "max_distance"_a, "caster_mask"_a, "listener"_a.none(), "stream"_a.none())
        .def("query_exact", query_exact, "light"_a.none(), "corners"_a.none(), "points"_a,
             "normals"_a.none(), "fractions"_a, "irradiance"_a.none(), "wants_fragments"_a,
             "offset"_a, "listener"_a.none(), "tree_bytes"_a, "group_points"_a, "seed"_a,
             "caster_mask"_a)
        .def("query_patches", query_patches, "source"_a, "source_grid"_a, "target"_a,
             "target_grid"_a, "masks"_a.none(), "source_map"_a, "target_map"_a, "caster_mask"_a)
        .def("read_light", read_light);
}

} // namespace afsm_python
