# libafsm, shared and static.
if(WIN32)
    set(system_source windows.c)
else()
    find_package(Threads REQUIRED)
    set(system_source posix.c)
    set(AFSM_SYSTEM_LIBRARIES Threads::Threads m)
endif()

set(AFSM_INSTRUCTION_SETS portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64|ARM64")
    list(APPEND AFSM_INSTRUCTION_SETS neon)
elseif(WIN32 AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
    message(WARNING "AVX2 and AVX-512 are left out: GCC for Windows spills their registers to "
                    "misaligned addresses. Clang builds them.")
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND AFSM_INSTRUCTION_SETS avx2)
    if(AFSM_AVX512)
        list(APPEND AFSM_INSTRUCTION_SETS avx512)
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
    string(TOUPPER "${AFSM_INSTRUCTION_SETS}" built)
    list(TRANSFORM built PREPEND AFSM_HAS_)
    set_source_files_properties(${PROJECT_SOURCE_DIR}/src/cpu/backend.c PROPERTIES
                                COMPILE_DEFINITIONS "${built}")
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
    target_link_libraries(${target} PRIVATE ${AFSM_SYSTEM_LIBRARIES})
endfunction()

file(GLOB core_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/core/*/*.c
     ${PROJECT_SOURCE_DIR}/src/analytic/*.c)
list(FILTER core_sources EXCLUDE REGEX "/core/fallback/")
afsm_add_objects(afsm_core ${core_sources} ${PROJECT_SOURCE_DIR}/src/system/processor.c
                 ${PROJECT_SOURCE_DIR}/src/system/${system_source})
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
if(WIN32)
    # The DLL's exports are listed in a file, so that the static library can share its objects, and
    # so that a caller needs no macro to say which of the two it links.
    file(GLOB headers ${PROJECT_SOURCE_DIR}/include/afsm/*.h)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${headers})
    set(exports "EXPORTS\n")
    foreach(header IN LISTS headers)
        file(STRINGS ${header} declarations REGEX "^AFSM_API ")
        string(REGEX MATCHALL "afsm_[a-z0-9_]+\\(" names "${declarations}")
        string(REPLACE "(" "\n" names "${names}")
        string(APPEND exports ${names})
    endforeach()
    file(CONFIGURE OUTPUT afsm.def CONTENT "${exports}")
    target_sources(afsm_shared PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/afsm.def)
elseif(NOT APPLE)
    target_link_options(afsm_shared PRIVATE LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
endif()
set_target_properties(afsm_shared afsm_static PROPERTIES OUTPUT_NAME afsm)
set_target_properties(afsm_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
add_library(afsm::afsm ALIAS afsm_shared)
add_library(afsm::static ALIAS afsm_static)
