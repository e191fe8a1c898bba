/* Runs the stages for some parts of a call, whose arrays are all on the device. A query has one
 * part at a time, and a view one for each of several lights. */
#pragma once

#include "batch.cuh"

namespace afsm_gpu
{

/* Some points against one light. */
struct Part {
    const afsm_light *light;
    afsm_query_desc query;
    scene_bvh casters;
    double roundoff; /* of the points, as the caller gave them */
    bool is_hard;
};

/* Up to GROUP_BATCHES of them. */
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

bool prefers_hard_shadows(const afsm_light *light, size_t points);

/* Grows the working memory to fit. Records no error when memory is short. */
afsm_status try_to_reserve_for(Device &device, Parts parts);

/* Calls `try_with(points)` with ever fewer points, until it finds enough device memory. */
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

/* Runs one pass of each part's light, if it has that many. The points have been surveyed. */
afsm_status run_pass(Device &device, Parts parts, uint32_t pass);

} // namespace afsm_gpu
