# The afsm program, and the parts of it that afsm-bench and the tests share. The parts leave
# libafsm to be linked by the program that uses them.
find_package(PkgConfig REQUIRED)
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
pkg_check_modules(IO REQUIRED IMPORTED_TARGET assimp draco glu jansson libpng libtiff-4 libwebp
                  libxml-2.0 OpenEXR stb)
pkg_check_modules(GL REQUIRED IMPORTED_TARGET glew egl opengl)
find_library(SQUISH_LIBRARY squish REQUIRED)
find_library(MESHOPTIMIZER_LIBRARY meshoptimizer REQUIRED)

file(GLOB embedded CONFIGURE_DEPENDS shaders/* data/*.json)
add_custom_command(OUTPUT embedded.c
    COMMAND ${CMAKE_COMMAND} "-DFILES=${embedded}" -DOUTPUT=embedded.c
            -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
    DEPENDS ${embedded} cmake/Embed.cmake VERBATIM)

# Lets a target include only these folders of src/, and the public headers.
function(afsm_limit_includes target)
    set(root ${PROJECT_BINARY_DIR}/layers/${target}/src)
    file(MAKE_DIRECTORY ${root})
    foreach(folder base ${ARGN})
        file(CREATE_LINK ${PROJECT_SOURCE_DIR}/src/${folder} ${root}/${folder} SYMBOLIC)
    endforeach()
    set_target_properties(${target} PROPERTIES INCLUDE_DIRECTORIES ${root})
endfunction()
set(io_folders support images model formats scene)

file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS src/support/*.c src/images/*.c src/images/*.cpp
     src/model/*.c src/formats/*.c src/formats/*.cpp src/scene/*.c)
list(FILTER io_sources EXCLUDE REGEX "/support/support.c$")
add_library(afsm_io STATIC ${io_sources} embedded.c)
afsm_limit_includes(afsm_io ${io_folders})
target_include_directories(afsm_io PUBLIC include)
target_link_libraries(afsm_io PUBLIC afsm_support PkgConfig::IO ${SQUISH_LIBRARY} ${MESHOPTIMIZER_LIBRARY} m)

file(GLOB render_sources CONFIGURE_DEPENDS src/render/*.c)
add_library(afsm_render STATIC ${render_sources})
afsm_limit_includes(afsm_render ${io_folders} render)
target_link_libraries(afsm_render PUBLIC afsm_io PkgConfig::GL)

if(AFSM_HAS_CUDA)
    target_compile_definitions(afsm_render PRIVATE AFSM_HAS_CUDA)
    target_include_directories(afsm_render SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
endif()

pkg_check_modules(VIEWER REQUIRED IMPORTED_TARGET fontconfig glfw3 imgui)
file(GLOB viewer_sources CONFIGURE_DEPENDS src/viewer/*.c src/viewer/*.cpp)
add_library(afsm_viewer STATIC ${viewer_sources})
afsm_limit_includes(afsm_viewer ${io_folders} render viewer)
target_link_libraries(afsm_viewer PUBLIC afsm_render PkgConfig::VIEWER)

add_library(afsm_options STATIC src/cli/common.c src/cli/option_values.c src/cli/options.c)
afsm_limit_includes(afsm_options ${io_folders} cli)
target_link_libraries(afsm_options PUBLIC afsm_io)

file(GLOB bake_sources CONFIGURE_DEPENDS src/bake/*.c)
add_library(afsm_bake STATIC ${bake_sources})
afsm_limit_includes(afsm_bake ${io_folders} bake)
target_link_libraries(afsm_bake PUBLIC afsm_io)

file(GLOB command_sources CONFIGURE_DEPENDS src/cli/*.c)
list(FILTER command_sources EXCLUDE REGEX "/(common|option_values|options).c$")
add_library(afsm_commands OBJECT ${command_sources})
afsm_limit_includes(afsm_commands ${io_folders} render viewer bake cli)
target_link_libraries(afsm_commands PUBLIC afsm_options afsm_viewer afsm_bake)

add_executable(afsm)
target_link_libraries(afsm PRIVATE afsm_commands afsm_bake afsm_viewer afsm_options afsm_render afsm_io afsm_static)
