/* A warp takes one point, and 32 neighbouring samples at a time; for hard shadows, 32 points. Each
 * lane walks the BVH on its own, in the two nested loops of Aila and Laine (2009), but first tries
 * the leaf that stopped its last ray. */
#include "rays/kernel.h"

namespace
{

constexpr unsigned WARP = 32;
constexpr unsigned BLOCK = 128;
constexpr int DONE = INT32_MIN;

struct Ray {
    float3 origin, direction, inverse;
    float length;
};

__device__ float dot(float4 plane, float3 v, float start)
{
    return fmaf(plane.x, v.x, fmaf(plane.y, v.y, fmaf(plane.z, v.z, start)));
}

__device__ bool is_stopped_by_leaf(const ray_job &job, const Ray &ray, int leaf)
{
    for (auto *planes = reinterpret_cast<const float4 *>(job.triangles + ~leaf);; planes += 3) {
        float4 own = __ldg(planes);
        float t = __fdividef(-dot(own, ray.origin, own.w), dot(own, ray.direction, 0));
        if ((t > 0) & (t < ray.length)) {
            float3 hit = {fmaf(t, ray.direction.x, ray.origin.x),
                          fmaf(t, ray.direction.y, ray.origin.y),
                          fmaf(t, ray.direction.z, ray.origin.z)};
            float4 first = __ldg(planes + 1);
            float4 second = __ldg(planes + 2);
            float u = dot(first, hit, first.w);
            float v = dot(second, hit, second.w);
            if ((fminf(u, v) >= 0) & (u + v <= 1))
                return true;
        }
        if (__float_as_int(own.x) < 0)
            return false;
    }
}

/* Centres and half-sizes spare the slab test its minima and maxima per axis. */
__device__ bool meets(const Ray &ray, float3 shift, float3 pace, float3 centre, float3 half)
{
    float x = fmaf(centre.x, ray.inverse.x, shift.x);
    float y = fmaf(centre.y, ray.inverse.y, shift.y);
    float z = fmaf(centre.z, ray.inverse.z, shift.z);
    return fmaxf(fmaxf(fmaf(half.x, -pace.x, x), fmaf(half.y, -pace.y, y)),
                 fmaxf(fmaf(half.z, -pace.z, z), 0)) <=
           fminf(fminf(fmaf(half.x, pace.x, x), fmaf(half.y, pace.y, y)),
                 fminf(fmaf(half.z, pace.z, z), ray.length));
}

/* Returns the leaf that stops the ray, or DONE. The larger child comes first in its node. */
__device__ int find_blocker(const ray_job &job, const Ray &ray)
{
    const float3 shift = {-ray.origin.x * ray.inverse.x, -ray.origin.y * ray.inverse.y,
                          -ray.origin.z * ray.inverse.z};
    const float3 pace = {fabsf(ray.inverse.x), fabsf(ray.inverse.y), fabsf(ray.inverse.z)};
    int stack[RAY_STACK_SIZE];
    int *top = stack;
    *top = DONE;
    for (int at = 0;; at = *top--) {
        while (at >= 0) {
            auto *node = reinterpret_cast<const float4 *>(job.nodes + at);
            float4 a = __ldg(node), b = __ldg(node + 1), c = __ldg(node + 2);
            int2 children = __ldg(reinterpret_cast<const int2 *>(node + 3));
            bool meets_first = meets(ray, shift, pace, {a.x, a.y, a.z}, {a.w, b.x, b.y});
            bool meets_second = meets(ray, shift, pace, {b.z, b.w, c.x}, {c.y, c.z, c.w});
            at = meets_first ? children.x : children.y;
            if (meets_first & meets_second)
                *++top = children.y;
            else if (!(meets_first | meets_second))
                at = *top--;
        }
        if (at == DONE || is_stopped_by_leaf(job, ray, at))
            return at;
    }
}

__device__ float inverse_of(float part)
{
    return __fdividef(1, fabsf(part) < TINY_LENGTH ? TINY_LENGTH : part);
}

__device__ bool is_visible(const ray_job &job, fvec3 p, fvec3 normal, fvec3 sample,
                           int &last_blocker)
{
    fvec3 d = fvec3_add_scaled(sample, p, -job.w);
    if (!(fvec3_dot(d, normal) > 0))
        return false;
    const Ray ray = {{p.x, p.y, p.z},
                     {d.x, d.y, d.z},
                     {inverse_of(d.x), inverse_of(d.y), inverse_of(d.z)},
                     job.w > 0 ? 1 : FAR_AWAY};
    if (last_blocker == DONE || !is_stopped_by_leaf(job, ray, last_blocker))
        last_blocker = find_blocker(job, ray);
    return last_blocker == DONE;
}

__global__ void __launch_bounds__(BLOCK) baseline_soft_rays(const __grid_constant__ ray_job job)
{
    size_t point = blockIdx.x * (BLOCK / WARP) + threadIdx.x / WARP;
    unsigned lane = threadIdx.x % WARP;
    if (point >= job.point_count)
        return;
    const fvec3 p = job.points[point];
    const fvec3 normal = job.normals[point];
    uint32_t bytes = divide_up(job.sample_count, 8);
    int last_blocker = DONE;
    for (uint32_t first = 0; first < job.sample_count; first += WARP) {
        unsigned seen = __ballot_sync(
            ~0U, first + lane < job.sample_count &&
                     is_visible(job, p, normal, job.samples[first + lane], last_blocker));
        if (lane < 4 && first / 8 + lane < bytes)
            job.masks[point * bytes + first / 8 + lane] = uint8_t(seen >> 8 * lane);
    }
}

__global__ void __launch_bounds__(BLOCK) baseline_hard_rays(const __grid_constant__ ray_job job)
{
    uint32_t point = blockIdx.x * BLOCK + threadIdx.x;
    int last_blocker = DONE;
    if (point < job.point_count)
        job.masks[point] =
            is_visible(job, job.points[point], job.normals[point], job.samples[0], last_blocker);
}

} // namespace

cudaError_t launch_rays(const ray_job *job)
{
    if (job->sample_count == 1)
        baseline_hard_rays<<<divide_up(job->point_count, BLOCK), BLOCK>>>(*job);
    else
        baseline_soft_rays<<<divide_up(job->point_count, BLOCK / WARP), BLOCK>>>(*job);
    return cudaGetLastError();
}
