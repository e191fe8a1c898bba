# libafsm, shared and static.
find_package(Threads REQUIRED)

set(AFSM_INSTRUCTION_SETS portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND AFSM_INSTRUCTION_SETS avx2)
    if(AFSM_AVX512)
        list(APPEND AFSM_INSTRUCTION_SETS avx512)
    else()
        set_source_files_properties(${PROJECT_SOURCE_DIR}/src/cpu/backend.c PROPERTIES
                                    COMPILE_DEFINITIONS AFSM_WITHOUT_AVX512)
    endif()
endif()
set(AFSM_FLAGS_avx2 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
set(AFSM_FLAGS_avx512 ${AFSM_FLAGS_avx2} -mavx512f -mavx512vl -mavx512bw -mavx512dq
    -mprefer-vector-width=512)

function(afsm_add_objects target)
    add_library(${target} OBJECT ${ARGN})
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include)
endfunction()

# Compiles the CPU back end, its vector stages once per instruction set, with any definitions that
# follow. Sets ${name}_OBJECTS.
function(afsm_add_cpu_backend name)
    set(plain backend.c choice.c lists.c pipeline.c bvh/build.c bvh/caster_space.c bvh/commit.c bvh/sort.c
        plane_table.c fog/volume.c items/items.c patches/patches.c view/view.c)
    list(TRANSFORM plain PREPEND ${PROJECT_SOURCE_DIR}/src/cpu/)
    file(GLOB_RECURSE vector CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/cpu/*.c)
    list(REMOVE_ITEM vector ${plain})
    afsm_add_objects(${name} ${plain})
    target_compile_definitions(${name} PRIVATE ${ARGN})
    set(objects $<TARGET_OBJECTS:${name}>)
    foreach(isa ${AFSM_INSTRUCTION_SETS})
        afsm_add_objects(${name}_${isa} ${vector})
        target_compile_options(${name}_${isa} PRIVATE ${AFSM_FLAGS_${isa}})
        target_compile_definitions(${name}_${isa} PRIVATE AFSM_SIMD_HEADER="base/simd/${isa}.h" ${ARGN})
        list(APPEND objects $<TARGET_OBJECTS:${name}_${isa}>)
    endforeach()
    set(${name}_OBJECTS ${objects} PARENT_SCOPE)
endfunction()

function(afsm_add_library target kind)
    add_library(${target} ${kind} ${ARGN})
    target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    target_link_libraries(${target} PRIVATE Threads::Threads m)
endfunction()

file(GLOB core_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/core/*/*.c
     ${PROJECT_SOURCE_DIR}/src/analytic/*.c)
list(FILTER core_sources EXCLUDE REGEX "/core/fallback/")
afsm_add_objects(afsm_core ${core_sources})
afsm_add_cpu_backend(afsm_cpu)

add_custom_target(afsm_check_includes COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}
                  -P ${CMAKE_CURRENT_LIST_DIR}/CheckIncludes.cmake VERBATIM)
add_dependencies(afsm_core afsm_check_includes)

include(${CMAKE_CURRENT_LIST_DIR}/Cuda.cmake)

set(AFSM_OBJECTS $<TARGET_OBJECTS:afsm_core> ${afsm_cpu_OBJECTS} ${AFSM_CUDA_OBJECTS})
afsm_add_library(afsm_shared SHARED ${AFSM_OBJECTS})
afsm_add_library(afsm_static STATIC ${AFSM_OBJECTS})
target_link_libraries(afsm_shared PRIVATE ${AFSM_CUDA_LIBRARIES})
target_link_libraries(afsm_static PRIVATE ${AFSM_CUDA_LIBRARIES})
target_link_options(afsm_shared PRIVATE LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
set_target_properties(afsm_shared afsm_static PROPERTIES OUTPUT_NAME afsm)
set_target_properties(afsm_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
add_library(afsm::afsm ALIAS afsm_shared)
add_library(afsm::static ALIAS afsm_static)
