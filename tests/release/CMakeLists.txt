# What each release promised. Its folder holds that release's own headers and examples: never edit them.
function(afsm_pin_release version symbol_count)
    set(released ${CMAKE_CURRENT_SOURCE_DIR}/${version})

    add_executable(released-shadow-${version} ${version}/shadow.c)
    target_include_directories(released-shadow-${version} BEFORE PRIVATE ${released})
    target_link_libraries(released-shadow-${version} PRIVATE afsm_shared)
    add_test(NAME released-shadow-${version} COMMAND released-shadow-${version})
    set_tests_properties(released-shadow-${version} PROPERTIES
        PASS_REGULAR_EXPRESSION "1.00 sees   0%.*2.00 sees  50%.*3.00 sees  99%")

    add_library(release_tests_${version} OBJECT library.c)
    target_include_directories(release_tests_${version} BEFORE PRIVATE ${released})
    target_compile_definitions(release_tests_${version} PRIVATE RELEASED_FOLDER="${released}"
                               SYMBOL_COUNT=${symbol_count} ${ARGN})
    target_link_libraries(release_tests_${version} PUBLIC test_suites ${CMAKE_DL_LIBS})
    afsm_add_test(release-${version} release_tests_${version} afsm_shared)

    if(TARGET afsm_simulator)
        add_executable(released-flag-${version} ${version}/flag.cu)
        set_target_properties(released-flag-${version} PROPERTIES LINKER_LANGUAGE C)
        target_include_directories(released-flag-${version} BEFORE PRIVATE ${released})
        target_link_libraries(released-flag-${version} PRIVATE afsm_simulator afsm_simulated)
        add_test(NAME released-flag-${version}-simulated COMMAND released-flag-${version})
        set_tests_properties(released-flag-${version}-simulated PROPERTIES
            PASS_REGULAR_EXPRESSION "area 4.0.*area 3.5.*area 3.0")
    endif()
endfunction()

afsm_pin_release(0.1.0 46)
afsm_pin_release(0.2.0 47 HAS_CUTOUTS_AND_RANGES)
