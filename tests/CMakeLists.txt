pkg_check_modules(CHECK IMPORTED_TARGET check)
if(NOT CHECK_FOUND)
    message(STATUS "The tests are skipped: Check was not found. scripts/test installs it.")
    return()
endif()

add_library(test_suites OBJECT support/suites.c)
target_include_directories(test_suites PUBLIC support ${PROJECT_SOURCE_DIR}/bench)
target_link_libraries(test_suites PUBLIC PkgConfig::CHECK afsm_io Threads::Threads)

function(afsm_add_test name)
    add_executable(test-${name})
    set_target_properties(test-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    target_link_libraries(test-${name} PRIVATE test_suites ${ARGN})
    add_test(NAME ${name} COMMAND test-${name})
    set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

# Runs a test program again with each of its strategies forced, and with any variables that follow.
function(afsm_force_strategies name strategies)
    foreach(strategy IN LISTS strategies)
        add_test(NAME ${name}-${strategy} COMMAND test-${name})
        set_tests_properties(${name}-${strategy} PROPERTIES LABELS forced
                             ENVIRONMENT "AFSM_TEST_STRATEGY=${strategy};${ARGN}")
    endforeach()
endfunction()

# The same with every mesh shared, so that each of its tests goes through the tree of instances.
function(afsm_share_meshes name)
    add_test(NAME ${name}-shared COMMAND test-${name})
    set_tests_properties(${name}-shared PROPERTIES LABELS forced ENVIRONMENT "AFSM_TEST_SHARED=1;${ARGN}")
endfunction()

find_library(GMP_LIBRARY gmp REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS unit/*.c)
add_library(unit_tests OBJECT ${sources})
target_link_libraries(unit_tests PUBLIC test_suites ${GMP_LIBRARY})
afsm_add_test(unit unit_tests afsm_static)

# The back ends' common suite.
file(GLOB sources CONFIGURE_DEPENDS library/*.c)
add_library(library_tests OBJECT ${sources})
target_link_libraries(library_tests PUBLIC test_suites)
target_compile_definitions(library_tests PRIVATE TEST_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/library")
# The brute force is most of their time, and is not what the sanitizers are there for.
set_source_files_properties(library/drawn_view.c library/fixture.c library/leaves.c library/sum_checks.c library/translucent.c library/validator.c PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
afsm_add_test(library library_tests afsm_shared)
afsm_force_strategies(library "hard;regions;silhouettes;beams;fans;each")
afsm_share_meshes(library)

# Again with tiny batches, tasks and chunks, so that small inputs reach the rare paths.
if(AFSM_TEST_TINY)
    afsm_add_cpu_backend(afsm_cpu_tiny AFSM_TINY_THRESHOLDS AFSM_ASSERTIONS)
    afsm_add_library(afsm_tiny STATIC $<TARGET_OBJECTS:afsm_core> ${afsm_cpu_tiny_OBJECTS}
                     ${PROJECT_SOURCE_DIR}/src/core/fallback/no_cuda.c)
    afsm_add_test(library-tiny library_tests afsm_tiny)
    target_sources(test-library-tiny PRIVATE support/tiny_tiles.c)
endif()

file(GLOB sources CONFIGURE_DEPENDS program/*.c)
add_library(program_tests OBJECT ${sources} ../bench/occlusion.c library/drawn_view.c library/fixture.c library/validator.c)
target_include_directories(program_tests PRIVATE .)
# The program writes EXR with OpenEXR, so the tests read it with another library.
find_library(TINYEXR_LIBRARY tinyexr REQUIRED)
target_link_libraries(program_tests PUBLIC test_suites afsm_render ${TINYEXR_LIBRARY})
target_compile_definitions(program_tests PRIVATE PROGRAM_FOLDER="${PROJECT_BINARY_DIR}"
                           SOURCE_FOLDER="${PROJECT_SOURCE_DIR}" TEST_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/program")
afsm_add_test(program program_tests afsm_render -Wl,--no-as-needed afsm_shared)
set_tests_properties(program PROPERTIES COST 200) # the longest starts first
add_library(keep_drivers OBJECT support/keep_drivers.c)
if(AFSM_SANITIZE)
    target_sources(afsm PRIVATE $<TARGET_OBJECTS:keep_drivers>)
    target_sources(test-program PRIVATE $<TARGET_OBJECTS:keep_drivers>)
endif()

# scripts/fuzz links this with libFuzzer. Here it is kept compiling, and linted.
add_library(fuzz_parsers OBJECT fuzz/parsers.c)
target_link_libraries(fuzz_parsers PRIVATE afsm_io)

if(TARGET afsm_simulator)
    add_subdirectory(cuda)
endif()

add_subdirectory(release)

# scripts/check-platforms compares this one's output with that on other platforms.
add_executable(print-bits platforms/bits.c)
set_target_properties(print-bits PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(print-bits PRIVATE support)
target_link_libraries(print-bits PRIVATE afsm_shared m)
