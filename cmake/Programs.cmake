# The afsm program, and the parts of it that afsm-bench and the tests share. The parts leave
# libafsm to be linked by the program that uses them.
find_package(PkgConfig REQUIRED)
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
pkg_check_modules(IO REQUIRED IMPORTED_TARGET assimp draco glu jansson stb)
pkg_check_modules(GL REQUIRED IMPORTED_TARGET glew egl opengl)
find_library(TINYEXR_LIBRARY tinyexr REQUIRED)
find_library(MESHOPTIMIZER_LIBRARY meshoptimizer REQUIRED)

file(GLOB embedded CONFIGURE_DEPENDS shaders/* data/demo.json)
add_custom_command(OUTPUT embedded.c
    COMMAND ${CMAKE_COMMAND} "-DFILES=${embedded}" -DOUTPUT=embedded.c
            -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
    DEPENDS ${embedded} cmake/Embed.cmake VERBATIM)

file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS src/io/*.c src/io/*.cpp)
add_library(afsm_io STATIC ${io_sources} embedded.c)
target_include_directories(afsm_io PUBLIC include)
target_link_libraries(afsm_io PUBLIC PkgConfig::IO ${TINYEXR_LIBRARY} ${MESHOPTIMIZER_LIBRARY} m)

file(GLOB render_sources CONFIGURE_DEPENDS src/render/*.c)
add_library(afsm_render STATIC ${render_sources})
target_link_libraries(afsm_render PUBLIC afsm_io PkgConfig::GL)

if(AFSM_HAS_CUDA)
    target_compile_definitions(afsm_render PRIVATE AFSM_HAS_CUDA)
    target_include_directories(afsm_render SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
endif()

pkg_check_modules(VIEWER REQUIRED IMPORTED_TARGET glfw3 imgui)
file(GLOB viewer_sources CONFIGURE_DEPENDS src/viewer/*.c src/viewer/*.cpp)
add_library(afsm_viewer STATIC ${viewer_sources})
target_link_libraries(afsm_viewer PUBLIC afsm_render PkgConfig::VIEWER)

add_library(afsm_options STATIC src/cli/common.c src/cli/options.c)
target_link_libraries(afsm_options PUBLIC afsm_io)

file(GLOB command_sources CONFIGURE_DEPENDS src/cli/*.c)
list(FILTER command_sources EXCLUDE REGEX "/(common|options).c$")
add_library(afsm_commands OBJECT ${command_sources})
target_link_libraries(afsm_commands PUBLIC afsm_options afsm_viewer)

add_executable(afsm)
target_link_libraries(afsm PRIVATE afsm_commands afsm_viewer afsm_options afsm_render afsm_io afsm_static)
