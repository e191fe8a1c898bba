/* The processor's features and name. Neither depends on the operating system. */
#include "system/system.h"

#include <stdio.h>

#ifdef __x86_64__
#include <cpuid.h>
#endif

bool afsm_processor_runs(afsm_isa isa)
{
#if defined(__x86_64__)
    /* The builtin also checks that the system saves the wide registers. */
    bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    if (isa == AFSM_ISA_AVX2)
        return has_avx2;
    if (isa == AFSM_ISA_AVX512)
        return has_avx2 && __builtin_cpu_supports("avx512f") &&
               __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512dq");
#elif defined(__aarch64__)
    /* NEON is part of the base architecture of every ARM64 system. */
    if (isa == AFSM_ISA_NEON)
        return true;
#endif
    return isa == AFSM_ISA_PORTABLE;
}

void afsm_processor_name(char *name, size_t capacity)
{
    /* On x86, three leaves of CPUID hold 16 characters each. The last word ends the string. */
    unsigned brand[13] = {0};
#ifdef __x86_64__
    for (size_t i = 0; i < 3; i++)
        __get_cpuid(0x80000002 + (unsigned)i, &brand[4 * i], &brand[4 * i + 1], &brand[4 * i + 2],
                    &brand[4 * i + 3]);
#endif
    const char *text = (const char *)brand;
    (void)snprintf(name, capacity, "%s", *text ? text + strspn(text, " ") : "CPU");
}
