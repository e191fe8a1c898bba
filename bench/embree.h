/* The calls that differ between Embree 3 and 4. */
#ifndef AFSM_BENCH_EMBREE_H
#define AFSM_BENCH_EMBREE_H

#include <stdbool.h>

#if __has_include(<embree4/rtcore.h>)
#include <embree4/rtcore.h>

typedef struct RTCOccludedArguments trace_mode;

static inline trace_mode trace_mode_make(bool is_coherent)
{
    trace_mode mode;
    rtcInitOccludedArguments(&mode);
    mode.flags = is_coherent ? RTC_RAY_QUERY_FLAG_COHERENT : RTC_RAY_QUERY_FLAG_INCOHERENT;
    return mode;
}

static inline void trace_packet(const int *valid, RTCScene scene, trace_mode *mode,
                                struct RTCRay16 *rays)
{
    rtcOccluded16(valid, scene, rays, mode);
}

static inline void trace_nearest(RTCScene scene, struct RTCRayHit *ray)
{
    rtcIntersect1(scene, ray, NULL);
}
#else
#include <embree3/rtcore.h>

typedef struct RTCIntersectContext trace_mode;

static inline trace_mode trace_mode_make(bool is_coherent)
{
    trace_mode mode;
    rtcInitIntersectContext(&mode);
    mode.flags =
        is_coherent ? RTC_INTERSECT_CONTEXT_FLAG_COHERENT : RTC_INTERSECT_CONTEXT_FLAG_INCOHERENT;
    return mode;
}

static inline void trace_packet(const int *valid, RTCScene scene, trace_mode *mode,
                                struct RTCRay16 *rays)
{
    rtcOccluded16(valid, scene, mode, rays);
}

static inline void trace_nearest(RTCScene scene, struct RTCRayHit *ray)
{
    trace_mode mode = trace_mode_make(false);
    rtcIntersect1(scene, &mode, ray);
}
#endif

#endif
