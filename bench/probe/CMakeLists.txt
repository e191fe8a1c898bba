# afsm-probe needs only libafsm and the CUDA toolkit, so that it builds on a bare cluster node.
add_library(afsm_probe OBJECT bits.c features.c main.c sah.c scenes.c times.c
            ../gpu.c ../rays/baseline.c ../rays/kernel.cu ../rays/tree.c)
target_include_directories(afsm_probe PRIVATE .. ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/tests/support)
target_include_directories(afsm_probe SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_definitions(afsm_probe PRIVATE AFSM_HAS_CUDA)
target_link_libraries(afsm_probe PUBLIC afsm_support m)

add_executable(afsm-probe)
target_link_libraries(afsm-probe PRIVATE afsm_probe afsm_static)
