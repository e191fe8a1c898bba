file(GLOB sources CONFIGURE_DEPENDS *.c)
if(NOT AFSM_PROGRAMS)
    list(FILTER sources EXCLUDE REGEX "/interop.c$") # It needs OpenGL's headers.
endif()
add_library(afsm_simulator OBJECT ${sources})
target_include_directories(afsm_simulator PUBLIC .)
target_include_directories(afsm_simulator SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(afsm_simulator PUBLIC afsm_support m Threads::Threads ${CMAKE_DL_LIBS} stdc++)
# It is never installed, so it may use all that the machine that builds it has.
if(NOT CMAKE_CROSSCOMPILING)
    target_compile_options(afsm_simulator PRIVATE -march=native)
endif()

# The same objects as libafsm's, without NVIDIA's runtime.
afsm_add_library(afsm_simulated STATIC ${AFSM_OBJECTS})

foreach(name flag deferred)
    add_executable(example-${name}-sim $<TARGET_OBJECTS:example_${name}>)
    target_link_libraries(example-${name}-sim PRIVATE afsm_simulator afsm_simulated)
endforeach()

add_executable(afsm-probe-sim)
target_link_libraries(afsm-probe-sim PRIVATE afsm_probe afsm_simulator afsm_simulated)

if(NOT AFSM_PROGRAMS)
    return()
endif()
add_executable(afsm-sim)
target_link_libraries(afsm-sim PRIVATE afsm_commands afsm_viewer afsm_options afsm_render afsm_simulator afsm_simulated)
if(TARGET afsm_bench)
    add_executable(afsm-bench-sim)
    target_link_libraries(afsm-bench-sim PRIVATE afsm_bench afsm_options afsm_render afsm_simulator afsm_simulated)
    add_dependencies(benchmarks afsm-bench-sim)
endif()
