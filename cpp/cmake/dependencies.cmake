# Finds what the core needs, or stops with one message that says what to install.

function(laguerre_stop_if_missing missing)
  if(missing)
    list(JOIN missing ", " names)
    message(FATAL_ERROR
      "Laguerre cannot be built without: ${names}.\n"
      "  Debian, Ubuntu:  sudo apt-get install libcgal-dev libgmp-dev libmpfr-dev libtbb-dev\n"
      "  macOS:           brew install cgal tbb\n"
      "CGAL itself can also be an unpacked release, or be downloaded by the build:\n"
      "  pip install . -C cmake.define.CGAL_DIR=/path/to/CGAL\n"
      "  pip install . -C cmake.define.LAGUERRE_DOWNLOAD_CGAL=ON\n"
      "With CMake alone, pass the same names with -D. See docs/install.md.")
  endif()
endfunction()

# Points CGAL_DIR at the release that the project is tested with.
function(laguerre_download_cgal)
  include(FetchContent)
  FetchContent_Declare(cgal_release
    URL https://github.com/CGAL/cgal/releases/download/v5.5.1/CGAL-5.5.1.tar.xz
    URL_HASH SHA256=091630def028facdcaf00eb5b68ad79eddac1b855cca6e87eef18a031566edfc
    SOURCE_SUBDIR include)  # No CMakeLists.txt there, so the release is only unpacked.
  FetchContent_MakeAvailable(cgal_release)
  set(CGAL_DIR "${cgal_release_SOURCE_DIR}" CACHE PATH "The folder of CGAL" FORCE)
endfunction()

find_package(Threads REQUIRED)
include("${CMAKE_CURRENT_LIST_DIR}/gmp.cmake")
find_package(TBB 2021 CONFIG QUIET)
if(NOT TBB_FOUND)
  list(APPEND laguerre_missing "oneTBB (2021 or later)")
endif()
find_path(Boost_INCLUDE_DIR boost/version.hpp HINTS ${Boost_ROOT} PATH_SUFFIXES include)
if(NOT Boost_INCLUDE_DIR)
  list(APPEND laguerre_missing Boost)
endif()
# CGAL stops with a message of its own when any of those is absent.
laguerre_stop_if_missing("${laguerre_missing}")

set(CGAL_DO_NOT_WARN_ABOUT_CMAKE_BUILD_TYPE TRUE)
# CGAL 5 asks for Boost under old policies. This has it use Boost's own CMake files, without warning.
set(CMAKE_POLICY_DEFAULT_CMP0167 NEW)
if(NOT CGAL_DIR)
  find_package(CGAL CONFIG QUIET)
  if(NOT CGAL_FOUND AND LAGUERRE_DOWNLOAD_CGAL)
    laguerre_download_cgal()
  endif()
endif()
if(NOT CGAL_FOUND AND CGAL_DIR)
  # A folder that was named is never passed over for another CGAL.
  set(cgal_folder "${CGAL_DIR}")
  find_package(CGAL CONFIG QUIET PATHS "${cgal_folder}" NO_DEFAULT_PATH)
  if(NOT CGAL_FOUND)
    laguerre_stop_if_missing("CGAL (it is not in ${cgal_folder})")
  endif()
endif()
if(NOT CGAL_FOUND)
  laguerre_stop_if_missing(CGAL)
endif()
