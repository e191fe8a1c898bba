/* A view query on a GPU. After snap.cu has found the pixels' points, the lights are handled 16 at a
 * time. A light's window is the rectangle of pixels that its range and cone may cover, which the
 * host computes from the matrices alone. Each light gets a packed copy of the points in its window,
 * and all 16 then share each launch of the stages. If the windows together are too large, the view
 * is divided into bands of rows. */
#include "parts.cuh"
#include "view/view.cuh"

namespace afsm_gpu
{
namespace
{

/* The most pixels in all windows of a band together. */
constexpr uint32_t MOST_BAND_POINTS = 1U << 22;

/* Some rows of the view, for up to 16 lights. */
struct Band {
    uint32_t first_row, rows;
    /* The lights' windows, clipped to those rows. Unused ones are empty. */
    pixel_window windows[GROUP_BATCHES];
    uint32_t starts[GROUP_BATCHES + 1]; /* the prefix sum of the windows' pixel counts */
};

#define BAND_PARAMETER const __grid_constant__ Band band

/* A thread per pixel of each window. */
__global__ void copy_windows(BAND_PARAMETER, const view_sample *samples, uint32_t width,
                             view_sample *copies)
{
    if (thread_number() >= band.starts[GROUP_BATCHES])
        return;
    uint32_t light = 0;
    for (uint32_t step = GROUP_BATCHES / 2; step; step /= 2)
        light += thread_number() >= band.starts[light + step] ? step : 0;
    const pixel_window &window = band.windows[light];
    uint32_t i = thread_number() - band.starts[light];
    copies[thread_number()] =
        samples[(window.y + i / window.width) * width + window.x + i % window.width];
}

template <typename Texel>
__device__ void write_texel(const afsm_layers &layers, uint32_t layer, uint32_t x, uint32_t y,
                            Texel texel)
{
    if (layers.layer_stride)
        surf2DLayeredwrite(texel, layers.surface, int(x * sizeof texel), int(y), int(layer));
    else
        surf2Dwrite(texel, layers.surface, int(x * sizeof texel), int(y));
}

/* A surface is written a whole texel at a time. */
__device__ void write_surface(const afsm_layers &layers, uint32_t layer, uint32_t x, uint32_t y,
                              const float *fractions)
{
    uint32_t bits = 8 * format_bytes(layers.format);
    uint4 v = {
        encode_fraction(layers.format, fractions[0]), encode_fraction(layers.format, fractions[1]),
        encode_fraction(layers.format, fractions[2]), encode_fraction(layers.format, fractions[3])};
    if (bits == 8)
        v.x |= v.y << 8 | v.z << 16 | v.w << 24;
    if (bits == 16)
        v = {v.x | v.y << 16, v.z | v.w << 16, 0, 0};
    switch (bits * layers.channels) {
    case 8:
        return write_texel(layers, layer, x, y, uint8_t(v.x));
    case 16:
        return write_texel(layers, layer, x, y, uint16_t(v.x));
    case 32:
        return write_texel(layers, layer, x, y, v.x);
    case 64:
        return write_texel(layers, layer, x, y, uint2{v.x, v.y});
    default:
        return write_texel(layers, layer, x, y, v);
    }
}

/* A thread per pixel of the band. It writes each light's fraction to its layer and channel, or 0
 * outside the light's window. */
__global__ void write_layers(BAND_PARAMETER, const __grid_constant__ afsm_layers layers,
                             uint32_t width, uint32_t first_layer, uint32_t layer_count,
                             const float *results)
{
    uint32_t x = thread_number() % width;
    uint32_t y = band.first_row + thread_number() / width;
    if (y >= band.first_row + band.rows)
        return;
    for (uint32_t layer = 0; layer < layer_count; layer++) {
        float fractions[4] = {};
#pragma unroll
        for (uint32_t channel = 0; channel < 4; channel++) {
            if (channel >= layers.channels)
                break;
            uint32_t light = layer * layers.channels + channel;
            const pixel_window &window = band.windows[light];
            if (x - window.x < window.width && y - window.y < window.height)
                fractions[channel] =
                    results[band.starts[light] + (y - window.y) * window.width + x - window.x];
            if (!layers.surface)
                store_fraction(&layers, first_layer + layer, channel, x, y, fractions[channel]);
        }
        if (layers.surface)
            write_surface(layers, first_layer + layer, x, y, fractions);
    }
}

/* A thread per pixel. */
__global__ void write_points(const view_sample *samples, uint32_t count, afsm_output points,
                             afsm_output normals)
{
    if (thread_number() < count && points.data)
        *static_cast<dvec3 *>(output_row(&points, thread_number())) =
            samples[thread_number()].point;
    if (thread_number() < count && normals.data)
        *static_cast<fvec3 *>(output_row(&normals, thread_number())) =
            samples[thread_number()].normal;
}

/* Up to 16 of the view's lights. */
struct LightRun {
    size_t first;
    uint32_t count;
    pixel_window windows[GROUP_BATCHES];

    /* Makes the band that starts at `row`. It takes as many rows as keep its windows within
     * `most_points`, and at least one. */
    Band band_from(uint32_t row, uint32_t height, uint32_t most_points) const
    {
        Band band = {row, 0, {}, {}};
        for (uint32_t points = 0; row < height; row++, band.rows++) {
            for (const pixel_window &window : windows)
                points += row - window.y < window.height ? window.width : 0;
            if (points > most_points && band.rows > 0)
                break;
        }
        for (uint32_t i = 0; i < GROUP_BATCHES; i++) {
            uint32_t top = max(windows[i].y, band.first_row);
            uint32_t end = max(top, min(windows[i].y + windows[i].height, row));
            band.windows[i] = {windows[i].x, top, windows[i].width, end - top};
            band.starts[i + 1] = band.starts[i] + windows[i].width * (end - top);
        }
        return band;
    }
};

struct ViewQuery {
    Device &device;
    const afsm_scene *scene;
    view_job job;       /* its view's images have been redirected to the device */
    afsm_layers layers; /* the output, also on the device */
    scene_bvh casters;

    view_sample *samples() const
    {
        return as<view_sample>(device.batch[VIEW_SAMPLES]);
    }

    template <typename Visit> afsm_status for_each_band(uint32_t most_points, Visit visit) const
    {
        for (size_t first = 0; first < job.desc.light_count; first += GROUP_BATCHES) {
            LightRun run = {
                first, uint32_t(min_size(job.desc.light_count - first, GROUP_BATCHES)), {}};
            for (uint32_t i = 0; i < run.count; i++)
                run.windows[i] =
                    afsm_spot_window(&job, light_spot(&job.desc.lights[first + i]->current));
            for (uint32_t row = 0; row < job.view.height;) {
                const Band band = run.band_from(row, job.view.height, most_points);
                AFSM_ASSERT(band.rows > 0 && row + band.rows <= job.view.height);
                TRY(visit(run, band));
                row += band.rows;
            }
        }
        return AFSM_OK;
    }

    /* Makes a part for each light with pixels in the band. Their pointers are valid only once the
     * windows' buffers have been reserved. */
    Parts parts_of(const LightRun &run, const Band &band, Part *parts) const
    {
        uint32_t count = 0;
        for (uint32_t i = 0; i < run.count; i++) {
            const afsm_light *light = job.desc.lights[run.first + i];
            size_t points = band.starts[i + 1] - band.starts[i];
            if (points == 0)
                continue;
            Part &part = parts[count++];
            part = {light,
                    afsm_view_query(
                        &job, light, as<view_sample>(device.batch[WINDOW_SAMPLES]) + band.starts[i],
                        points, as<float>(device.batch[WINDOW_FRACTIONS]) + band.starts[i],
                        AFSM_MEMORY_DEVICE),
                    afsm_scene_bvh(scene, light->current.caster_mask), DOUBLE_ROUNDOFF,
                    prefers_hard_shadows(light, points)};
            part.casters.space = casters.space;
        }
        return {parts, count};
    }

    afsm_status reserve_band(const LightRun &run, const Band &band) const
    {
        size_t points = band.starts[GROUP_BATCHES];
        TRY(try_to_reserve(device, device.batch[WINDOW_SAMPLES], points * sizeof(view_sample)));
        TRY(try_to_reserve(device, device.batch[WINDOW_FRACTIONS], points * sizeof(float)));
        Part parts[GROUP_BATCHES];
        return try_to_reserve_for(device, parts_of(run, band, parts));
    }

    afsm_status run_band(const LightRun &run, const Band &band) const
    {
        Part storage[GROUP_BATCHES];
        const Parts parts = parts_of(run, band, storage);
        uint32_t passes = 0;
        for (const Part &part : parts)
            passes = max(passes, part.light->current.pass_count);
        {
            StageScope stage(device, AFSM_STAGE_PROJECT);
            TRY(LAUNCH(device, copy_windows, band.starts[GROUP_BATCHES], band, samples(),
                       job.view.width, as<view_sample>(device.batch[WINDOW_SAMPLES])));
        }
        for (uint32_t pass = 0; pass < passes; pass++)
            TRY(run_pass(device, parts, pass));
        StageScope stage(device, AFSM_STAGE_RESOLVE);
        return LAUNCH(device, write_layers, size_t(band.rows) * job.view.width, band, layers,
                      job.view.width, uint32_t(run.first / layers.channels),
                      uint32_t(layer_count(&layers, run.count)),
                      as<float>(device.batch[WINDOW_FRACTIONS]));
    }

    /* Writes the optional points and normals. Those for the host are copied straight from the
     * samples. */
    afsm_status return_points(size_t pixels) const
    {
        afsm_output outputs[2] = {job.desc.points, job.desc.point_normals};
        const void *sources[2] = {&samples()->point, &samples()->normal};
        for (int i = 0; i < 2; i++) {
            if (!is_on_host(outputs[i]))
                continue;
            TRY(copy_strided(device, outputs[i].data, outputs[i].stride, sources[i],
                             sizeof(view_sample), i ? sizeof(fvec3) : sizeof(dvec3), pixels,
                             cudaMemcpyDeviceToHost));
            outputs[i].data = nullptr;
        }
        return LAUNCH(device, write_points, outputs[0].data || outputs[1].data ? pixels : 0,
                      samples(), uint32_t(pixels), outputs[0], outputs[1]);
    }

    afsm_status run()
    {
        size_t pixels = size_t(job.view.width) * job.view.height;
        TRY(place_images(device, job.view, layers, job.desc.light_count));
        TRY(reserve(device, device.batch[VIEW_SAMPLES], pixels * sizeof(view_sample)));
        TRY(snap_view(device, scene, job, samples(), casters));
        uint32_t points = uint32_t(
            min_size(pixels * min_size(job.desc.light_count, GROUP_BATCHES), MOST_BAND_POINTS));
        TRY(halve_until_it_fits(device, points, [&](uint32_t most) {
            return for_each_band(most, [&](const LightRun &run, const Band &band) {
                return reserve_band(run, band);
            });
        }));
        TRY(for_each_band(
            points, [&](const LightRun &run, const Band &band) { return run_band(run, band); }));
        TRY(return_points(pixels));
        return return_layers(device, job.desc, layers);
    }
};

} // namespace

afsm_status query_view(afsm_scene *scene, const view_job *job)
{
    DeviceScope scope(scene->context);
    TRY(scope.status);
    const afsm_view_desc &desc = job->desc;
    ViewQuery query = {device_of(scene->context), scene, *job, desc.fractions,
                       afsm_scene_bvh(scene, 0)};
    query.casters.layers = ALL_LAYERS;
    bool has_host_array = is_on_host(desc.depth) || is_on_host(desc.normals) ||
                          is_on_host(desc.points) || is_on_host(desc.point_normals) ||
                          (desc.light_count > 0 && is_on_host(desc.fractions));
    return run_and_wait_if(query.device, has_host_array, [&] { return query.run(); });
}

} // namespace afsm_gpu
