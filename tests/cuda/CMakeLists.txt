afsm_add_test(library-simulated library_tests afsm_simulator afsm_simulated)
set_tests_properties(library-simulated PROPERTIES ENVIRONMENT AFSM_TEST_CUDA=1 COST 100)
afsm_force_strategies(library-simulated "hard;regions;beams;fans;each" AFSM_TEST_CUDA=1)
afsm_share_meshes(library-simulated AFSM_TEST_CUDA=1)

add_library(embedding_tests OBJECT embedding.c device_views.c ../library/drawn_view.c ../library/fixture.c ../library/validator.c)
target_include_directories(embedding_tests SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_include_directories(embedding_tests PUBLIC ..)
target_link_libraries(embedding_tests PUBLIC test_suites)

# On a real GPU, where there is one. So does the `library` test.
afsm_add_test(embedding embedding_tests afsm_static CUDA::cudart_static)

afsm_add_test(simulator embedding_tests afsm_simulator afsm_simulated)
target_sources(test-simulator PRIVATE launches.c manners.c planted.cu resources.c simulator.c)
set_target_properties(test-simulator PROPERTIES LINKER_LANGUAGE C)
set_tests_properties(simulator PROPERTIES ENVIRONMENT AFSM_TEST_CUDA=1)

# The flag's shadow has its area: 2 x 2, and then an eighth narrower each frame.
add_test(NAME example-flag-simulated COMMAND example-flag-sim)
set_tests_properties(example-flag-simulated PROPERTIES
    PASS_REGULAR_EXPRESSION "area 4.0.*area 3.5.*area 3.0")

# Without optimisation, kernels read all that their source does, such as a pointer whose value is
# never used. This is built only when it is run, with the other slow tests.
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/cuda/*.cu)
add_executable(test-unoptimised EXCLUDE_FROM_ALL ${kernels} $<TARGET_OBJECTS:afsm_core> ${afsm_cpu_OBJECTS})
set_target_properties(test-unoptimised PROPERTIES CUDA_ARCHITECTURES 75-virtual LINKER_LANGUAGE C
                      RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(test-unoptimised PRIVATE ${PROJECT_SOURCE_DIR}/cuda ${PROJECT_SOURCE_DIR}/src)
target_compile_options(test-unoptimised PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:-Xcicc=-O0>)
target_link_libraries(test-unoptimised PRIVATE embedding_tests test_suites afsm_simulator)
add_test(NAME unoptimised-build COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target test-unoptimised)
add_test(NAME unoptimised COMMAND test-unoptimised)
set_tests_properties(unoptimised-build PROPERTIES LABELS forced FIXTURES_SETUP unoptimised)
set_tests_properties(unoptimised PROPERTIES LABELS forced FIXTURES_REQUIRED unoptimised)
