# Debian 12 and Ubuntu 22.04 have Embree 3; later releases have Embree 4. embree.h bridges them.
find_library(EMBREE_LIBRARY NAMES embree4 embree3)
if(NOT EMBREE_LIBRARY)
    message(STATUS "afsm-bench is skipped: Embree (libembree-dev) was not found")
    return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(afsm_bench OBJECT ${sources})
afsm_limit_includes(afsm_bench ${io_folders} render cli)
target_include_directories(afsm_bench PRIVATE . ${PROJECT_SOURCE_DIR}/tests/support)
target_link_libraries(afsm_bench PUBLIC afsm_options afsm_render ${EMBREE_LIBRARY} Threads::Threads)

if(AFSM_HAS_CUDA)
    target_sources(afsm_bench PRIVATE rays/baseline.c rays/embree_tree.c rays/kernel.cu rays/tree.c)
    target_compile_definitions(afsm_bench PRIVATE AFSM_HAS_CUDA)
    target_include_directories(afsm_bench SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
endif()

add_executable(afsm-bench)
target_link_libraries(afsm-bench PRIVATE afsm_bench afsm_options afsm_render afsm_io afsm_static)
add_custom_target(benchmarks DEPENDS afsm afsm-bench)
