# Somebody else's project. scripts/check-install copies it out of the checkout and builds it.
cmake_minimum_required(VERSION 3.21)
project(consumer C)

if(AFSM_GIT_URL)
    include(FetchContent)
    FetchContent_Declare(afsm GIT_REPOSITORY ${AFSM_GIT_URL} GIT_TAG ${AFSM_GIT_TAG})
    FetchContent_MakeAvailable(afsm)
else()
    find_package(afsm 0.1 REQUIRED)
endif()

add_executable(with-shared shadow.c)
target_link_libraries(with-shared PRIVATE afsm::afsm)
add_executable(with-static shadow.c)
target_link_libraries(with-static PRIVATE afsm::static)
