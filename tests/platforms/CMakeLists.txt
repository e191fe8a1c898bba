# The library and its common suite alone, for a platform that has none of the program's
# dependencies. scripts/check-platforms builds and runs this.
cmake_minimum_required(VERSION 3.21)
project(afsm_platform_tests LANGUAGES C)

set(root ${CMAKE_CURRENT_SOURCE_DIR}/../..)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_subdirectory(${root} afsm)

find_package(Threads REQUIRED)
find_library(CHECK_LIBRARY check PATHS ${CHECK_PREFIX}/lib NO_CMAKE_FIND_ROOT_PATH NO_DEFAULT_PATH REQUIRED)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-ffp-contract=off)
include_directories(${root}/src ${root}/bench ../support ../library)
include_directories(SYSTEM ${CHECK_PREFIX}/include)

file(GLOB sources CONFIGURE_DEPENDS ../library/*.c)
add_executable(test-library ${sources} ../support/suites.c ${root}/src/formats/npy.c
               ${root}/src/model/mesh.c ${root}/src/scene/shapes.c ${root}/src/support/support.c)
target_compile_definitions(test-library PRIVATE TEST_FOLDER="${root}/tests/library")
target_link_libraries(test-library PRIVATE afsm::afsm ${CHECK_LIBRARY} Threads::Threads m)

add_executable(print-bits bits.c)
target_link_libraries(print-bits PRIVATE afsm::static m)
