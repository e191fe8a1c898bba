/* AFSM_ASSERT states an invariant. It is checked where AFSM_ASSERTIONS is defined, as in the
 * sanitizers' builds, and costs nothing in a release. */
#ifndef AFSM_BASE_ASSERT_H
#define AFSM_BASE_ASSERT_H

#if defined(__CUDA_ARCH__)
/* The PTX simulator runs the same PTX that ships, and reports a failure when this register is set
 * to a line number. Nothing reads the register, so for a real GPU ptxas removes it, and the
 * condition with it. */
#define AFSM_ASSERT(condition)                                                          \
    asm volatile("{ .reg .u32 afsm_failed_line; mov.u32 afsm_failed_line, %0; }" ::"r"( \
        (condition) ? 0 : __LINE__))
#elif defined(AFSM_ASSERTIONS)
#undef NDEBUG
#include <assert.h>
#define AFSM_ASSERT(condition) assert(condition)
#else
/* The condition is compiled, so its variables count as used, but it is never evaluated. */
#define AFSM_ASSERT(condition) ((void)sizeof(!(condition))) /* NOLINT(bugprone-sizeof-*) */
#endif

#endif
