add_executable(example-shadow shadow.c)
target_link_libraries(example-shadow PRIVATE afsm::afsm)
add_test(NAME example-shadow COMMAND example-shadow)
set_tests_properties(example-shadow PROPERTIES
    PASS_REGULAR_EXPRESSION "1.00 sees   0%.*2.00 sees  50%.*3.00 sees  99%")

if(AFSM_HAS_CUDA)
    add_library(example_flag OBJECT flag.cu)
    target_include_directories(example_flag PRIVATE ${PROJECT_SOURCE_DIR}/include)
    add_executable(example-flag)
    target_link_libraries(example-flag PRIVATE example_flag afsm::static CUDA::cudart_static)
endif()
