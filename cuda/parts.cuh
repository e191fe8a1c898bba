/* The sequence of a query's stages. A part is some points against one light, with all arrays on the
 * device. afsm_query runs one part at a time, and a view query runs one for each of several lights.
 * For each pass of its light, a part becomes a Batch (batch.cuh), and goes through:
 *
 * 1. project.cu, which fits light space and drops the points that the light cannot reach;
 * 2. lists.cu and tiles.cu, which sort the points into root tiles and packets;
 * 3. either hard/, or else regions/ and then fans/ and beams/, which clear the bits of blocked
 *    samples, with doubts.cu for what floats cannot decide;
 * 4. outliers.cu, for the casters and points that floats cannot represent;
 * 5. resolve.cu and sums/, which write the outputs. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

struct Part {
    const afsm_light *light;
    afsm_query_desc query;
    scene_bvh casters;
    double roundoff;        /* the unit roundoff of the format that the points came in */
    bool is_hard;           /* from prefers_hard_shadows */
    size_t first_point = 0; /* the index of its first point in the caller's query, for messages */
};

/* A range of up to GROUP_BATCHES parts. */
struct Parts {
    const Part *items;
    uint32_t count;

    const Part *begin() const
    {
        return items;
    }
    const Part *end() const
    {
        return items + count;
    }
};

/* Whether a light should be cast one sample at a time, for a query of so many points. */
bool prefers_hard_shadows(const afsm_light *light, size_t points);

/* Grows the working memory to fit the parts. It records no message if memory is short. */
afsm_status try_to_reserve_for(Device &device, Parts parts);

/* Calls `try_with(points)`, and halves `points` for as long as that runs out of device memory. The
 * limit is remembered for later queries. */
template <typename Try>
afsm_status halve_until_it_fits(Device &device, uint32_t &points, Try try_with)
{
    constexpr uint32_t LEAST_POINTS = 1024;
    points = device.batch_limit ? min_u32(points, device.batch_limit) : points;
    for (;; device.batch_limit = points /= 2) {
        afsm_status status = try_with(points);
        if (status != AFSM_ERROR_MEMORY)
            return status;
        for (unsigned i = SETUP; i < VIEW_SAMPLES; i++)
            release(device, device.batch[i]);
        if (points <= LEAST_POINTS) {
            device.batch_limit = 0;
            return afsm_fail(device.context, AFSM_ERROR_MEMORY,
                             "out of device memory, even for %u points at a time", points);
        }
        afsm_log(device.context, AFSM_LOG_INFO,
                 "device memory is short: trying %u points at a time", points / 2);
    }
}

/* Runs pass number `pass` of each part whose light has that many. survey_points and
 * try_to_reserve_for must have been called. */
afsm_status run_pass(Device &device, Parts parts, uint32_t pass);

} // namespace afsm_gpu
