afsm_add_test(library-simulated library_tests afsm_simulator afsm_simulated)
set_tests_properties(library-simulated PROPERTIES ENVIRONMENT AFSM_TEST_CUDA=1 COST 100)
afsm_force_strategies(library-simulated AFSM_TEST_CUDA=1)

add_library(embedding_tests OBJECT embedding.c ../library/fixture.c)
target_include_directories(embedding_tests SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_include_directories(embedding_tests PUBLIC ..)
target_link_libraries(embedding_tests PUBLIC test_suites)

# On a real GPU, where there is one. So does the `library` test.
afsm_add_test(embedding embedding_tests afsm_static CUDA::cudart_static)

afsm_add_test(simulator embedding_tests afsm_simulator afsm_simulated)
target_sources(test-simulator PRIVATE planted.cu resources.c simulator.c)
set_target_properties(test-simulator PROPERTIES LINKER_LANGUAGE C)
set_tests_properties(simulator PROPERTIES ENVIRONMENT AFSM_TEST_CUDA=1)

# The flag's shadow has its area: 2 x 2, and then an eighth narrower each frame.
add_executable(example-flag-sim $<TARGET_OBJECTS:example_flag>)
target_link_libraries(example-flag-sim PRIVATE afsm_simulator afsm_simulated)
add_test(NAME example-flag-simulated COMMAND example-flag-sim)
set_tests_properties(example-flag-simulated PROPERTIES
    PASS_REGULAR_EXPRESSION "area 4.0.*area 3.5.*area 3.0")
