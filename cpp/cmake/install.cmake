# Installs the C++ library for find_package(laguerre). A wheel takes only the component `python`.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/laguerre)
install(TARGETS laguerre EXPORT laguerre-targets
        ARCHIVE COMPONENT cpp
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/laguerre TYPE INCLUDE COMPONENT cpp)
install(EXPORT laguerre-targets NAMESPACE laguerre:: DESTINATION ${package_dir} COMPONENT cpp)

write_basic_package_version_file(laguerre-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/gmp.cmake cmake/laguerre-config.cmake
              "${CMAKE_CURRENT_BINARY_DIR}/laguerre-config-version.cmake"
        DESTINATION ${package_dir} COMPONENT cpp)
