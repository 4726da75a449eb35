set(CGAL_DO_NOT_WARN_ABOUT_CMAKE_BUILD_TYPE TRUE)
find_package(CGAL QUIET)
find_package(TBB QUIET)
find_library(GMPXX_LIBRARY gmpxx)
find_library(GMP_LIBRARY gmp)
if(NOT CGAL_FOUND OR NOT TBB_FOUND OR NOT GMPXX_LIBRARY)
  message(FATAL_ERROR "Laguerre needs CGAL, GMP and oneTBB. On Debian or Ubuntu:\n"
                      "  sudo apt-get install libcgal-dev libgmp-dev libtbb-dev")
endif()
