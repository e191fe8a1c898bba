/* Reads the Report back from the device: the kernels' statistics, and the bad input that they
 * found. */
#include "device.cuh"

namespace afsm_gpu
{
namespace
{

/* Waits for the stream, and adds the report's counters to the statistics. It also clears the first
 * `cleared_bytes` of the device's copy. */
afsm_status read_report(Device &device, Report &report, size_t cleared_bytes)
{
    afsm_context *context = device.context;
    DeviceScope scope(context);
    TRY(scope.status);
    TRY(check_not_capturing(device, "be waited for"));
    TRY(check(context,
              cudaMemcpyAsync(&report, device.report.data, sizeof report, cudaMemcpyDeviceToHost,
                              device.stream),
              "cudaMemcpyAsync"));
    TRY(fill_bytes(device, device.report.data, 0, cleared_bytes));
    TRY(check(context, cudaStreamSynchronize(device.stream), "cudaStreamSynchronize"));
    context->stats.receivers += report.receivers;
    context->stats.regions += report.regions;
    context->stats.pairs += report.pairs;
    context->stats.rays += report.rays;
    context->stats.exact_tests += report.exact_tests;
    context->declined_tiles += report.declined_tiles;
    return read_spans(device);
}

} // namespace

afsm_status collect_stats(afsm_context *context)
{
    Report report;
    return read_report(device_of(context), report, offsetof(Report, first_bad));
}

afsm_status finish(Device &device)
{
    static const char *const faults[FAULT_KINDS][2] = {
        {"vertex", "is not finite, or is too large"},
        {"triangle", "has an index out of range"},
        {"the scene's triangle", "is not finite once transformed, or is too large"},
        {"an instance of a mesh of", "triangles is too large once transformed"},
        {"point", "is not finite, or is too large"},
        {"normal", "is not finite, or is too large"},
        {"the depth of pixel", "is not from 0 to 1"},
        {"the normal of pixel", "is not finite, or is too large"},
        {"the weight of pixel", "is not from 0 to 1"},
        {"region", "is reversed, outside the picture, or of an unknown ID"}};
    Report report;
    TRY(read_report(device, report, sizeof report));
    for (unsigned kind = 0; kind < FAULT_KINDS; kind++)
        if (report.first_bad[kind])
            return afsm_fail(device.context, AFSM_ERROR_ARGUMENT, "on the device, %s %llu %s",
                             faults[kind][0], ~report.first_bad[kind], faults[kind][1]);
    return AFSM_OK;
}

} // namespace afsm_gpu
