# Compiler settings for everything in this folder and below.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(THREADS_PREFER_PTHREAD_FLAG ON)

include_directories(${PROJECT_SOURCE_DIR}/src)
# This gives glibc's extensions, and MinGW's printf that follows C99.
add_compile_definitions($<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>)

# The predicate's bits depend on each operation being rounded as written. A parent project's
# -ffast-math is undone for the same reason.
set(host_languages $<COMPILE_LANGUAGE:C,CXX>)
add_compile_options(
    "$<${host_languages}:-fno-fast-math;-ffp-contract=off;-fno-math-errno;-fno-trapping-math>"
    "$<${host_languages}:-Wall;-Wextra;-Wconversion;-Wshadow>"
    "$<$<AND:${host_languages},$<BOOL:${AFSM_WERROR}>>:-Werror>")

# A simd_mask of one lane is a bool, and is combined like any other.
add_compile_options("$<$<COMPILE_LANG_AND_ID:C,Clang>:-Wno-bitwise-instead-of-logical>")

if(AFSM_SANITIZE)
    add_compile_definitions(AFSM_ASSERTIONS)
    add_compile_options("$<${host_languages}:-fsanitize=${AFSM_SANITIZE};-fno-sanitize-recover=all>")
    add_link_options(-fsanitize=${AFSM_SANITIZE})
endif()
