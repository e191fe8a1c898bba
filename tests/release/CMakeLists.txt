# What 0.1.0 promised. Its folder holds that release's own headers and examples: never edit them.
set(released ${CMAKE_CURRENT_SOURCE_DIR}/0.1.0)

add_executable(released-shadow 0.1.0/shadow.c)
target_include_directories(released-shadow BEFORE PRIVATE ${released})
target_link_libraries(released-shadow PRIVATE afsm_shared)
add_test(NAME released-shadow COMMAND released-shadow)
set_tests_properties(released-shadow PROPERTIES
    PASS_REGULAR_EXPRESSION "1.00 sees   0%.*2.00 sees  50%.*3.00 sees  99%")

add_library(release_tests OBJECT library.c)
target_include_directories(release_tests BEFORE PRIVATE ${released})
target_compile_definitions(release_tests PRIVATE RELEASED_FOLDER="${released}")
target_link_libraries(release_tests PUBLIC test_suites ${CMAKE_DL_LIBS})
afsm_add_test(release release_tests afsm_shared)

if(TARGET afsm_simulator)
    add_executable(released-flag 0.1.0/flag.cu)
    set_target_properties(released-flag PROPERTIES LINKER_LANGUAGE C)
    target_include_directories(released-flag BEFORE PRIVATE ${released})
    target_link_libraries(released-flag PRIVATE afsm_simulator afsm_simulated)
    add_test(NAME released-flag-simulated COMMAND released-flag)
    set_tests_properties(released-flag-simulated PROPERTIES
        PASS_REGULAR_EXPRESSION "area 4.0.*area 3.5.*area 3.0")
endif()
