# cmake --install, and cpack for a .deb.
include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/afsm)

set_target_properties(afsm_shared PROPERTIES EXPORT_NAME afsm)
set_target_properties(afsm_static PROPERTIES EXPORT_NAME static)
install(TARGETS afsm_shared afsm_static EXPORT afsm-targets)
install(DIRECTORY include/afsm TYPE INCLUDE)
install(EXPORT afsm-targets NAMESPACE afsm:: DESTINATION ${package_folder})
install(FILES CHANGELOG.md CONTRIBUTING.md LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC PATTERN afsm.1 EXCLUDE)

configure_file(cmake/afsm-config.cmake.in afsm-config.cmake @ONLY)
write_basic_package_version_file(afsm-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/afsm-config.cmake ${PROJECT_BINARY_DIR}/afsm-config-version.cmake
        DESTINATION ${package_folder})

# Paths in afsm.pc start from its own folder, so that any --prefix works.
file(RELATIVE_PATH include_from_lib ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(AFSM_HAS_CUDA)
    set(private_libraries "-L${CUDAToolkit_LIBRARY_DIR} -lcudart_static -lstdc++ -ldl -lrt")
endif()
configure_file(cmake/afsm.pc.in afsm.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/afsm.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(AFSM_PROGRAMS)
    install(TARGETS afsm)
    install(FILES docs/afsm.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libegl-mesa0, libgl1-mesa-dri, fonts-dejavu-core")
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The afsm developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
