# The Python package. pip builds it through pyproject.toml; AFSM_PYTHON puts it in build/python.
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

set(bindings src/array.cpp src/casters.cpp src/context.cpp src/depth_buffers.cpp src/light.cpp
    src/module.cpp src/queries.cpp src/scene.cpp src/views.cpp)
if(AFSM_HAS_CUDA)
    list(APPEND bindings src/gpu.cu)
else()
    list(APPEND bindings src/no_gpu.cpp)
endif()
include_directories(../include ../cuda)

# scripts/wheel asks for the stable ABI. The part of nanobind that depends on Python's version then
# comes from the nanobind-backend package, so one module serves every version from 3.10.
if(SKBUILD_SABI_VERSION)
    nanobind_add_module(_native BACKEND_MODULE nanobind_backend NB_SUPPRESS_WARNINGS ${bindings})
    target_link_libraries(_native PRIVATE afsm_static)
    target_link_options(_native PRIVATE LINKER:--exclude-libs,ALL)
    nanobind_add_stub(python_stub MODULE _native OUTPUT _native.pyi PYTHON_PATH $<TARGET_FILE_DIR:_native>
                      DEPENDS _native)
    install(TARGETS _native LIBRARY DESTINATION afsm)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_native.pyi DESTINATION afsm)
    return()
endif()

nanobind_build_library(nanobind-static AS_SYSINCLUDE)
target_compile_options(nanobind-static PRIVATE -w)
add_library(python_bindings OBJECT ${bindings})
target_link_libraries(python_bindings PUBLIC nanobind-static)
nanobind_set_visibility(python_bindings)
nanobind_opt_size(python_bindings)

# Makes the package in a folder, where it can be imported, with the libraries that follow.
function(afsm_add_package target folder)
    add_library(${target} MODULE)
    target_link_libraries(${target} PRIVATE python_bindings ${ARGN})
    # Its CUDA runtime must not meet PyTorch's or CuPy's.
    target_link_options(${target} PRIVATE LINKER:--exclude-libs,ALL)
    nanobind_extension(${target})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME _native LINKER_LANGUAGE CXX
                          LIBRARY_OUTPUT_DIRECTORY ${folder}/afsm)
    file(MAKE_DIRECTORY ${folder}/afsm)
    file(GLOB sources CONFIGURE_DEPENDS afsm/*.py afsm/py.typed)
    foreach(source IN LISTS sources)
        get_filename_component(name ${source} NAME)
        file(CREATE_LINK ${source} ${folder}/afsm/${name} SYMBOLIC)
    endforeach()
endfunction()

set(package ${CMAKE_CURRENT_BINARY_DIR}/afsm)
afsm_add_package(python_module ${CMAKE_CURRENT_BINARY_DIR} afsm_static)
nanobind_add_stub(python_stub MODULE _native OUTPUT ${package}/_native.pyi PYTHON_PATH ${package}
                  DEPENDS python_module)

if(SKBUILD)
    nanobind_strip(python_module)
    install(TARGETS python_module LIBRARY DESTINATION afsm)
    install(FILES ${package}/_native.pyi DESTINATION afsm)
endif()

if(TARGET afsm_simulator)
    set(simulated ${CMAKE_CURRENT_BINARY_DIR}/simulated)
    afsm_add_package(python_simulated ${simulated} afsm_simulator afsm_simulated)
    target_sources(python_simulated PRIVATE tests/simulated_runtime.c)
endif()

if(AFSM_PROGRAMS AND AFSM_TESTS)
    set(pytest ${Python_EXECUTABLE} -m pytest -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/tests)
    add_test(NAME python COMMAND ${pytest})
    set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR})
    if(TARGET afsm_simulator)
        add_test(NAME python-simulated COMMAND ${pytest} -m cuda)
        set_tests_properties(python-simulated PROPERTIES WORKING_DIRECTORY ${simulated}
                             ENVIRONMENT "PYTHONPATH=${simulated};AFSM_TEST_CUDA=1")
    endif()
endif()
