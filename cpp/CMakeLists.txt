file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.cpp)
add_library(laguerre STATIC ${core_sources})
laguerre_group_by_folder(laguerre)
add_library(laguerre::laguerre ALIAS laguerre)
set_target_properties(laguerre PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_features(laguerre PUBLIC cxx_std_20)
target_include_directories(laguerre PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                    PRIVATE src)
# Two cells must compute the same bisector, bit for bit, so no contraction into fused operations.
target_compile_options(laguerre PRIVATE -Wall -Wextra -ffp-contract=off -fno-math-errno)
# CGAL is headers only, so users of the installed library need just what it links to.
target_link_libraries(laguerre PUBLIC laguerre::gmpxx laguerre::gmp
                               PRIVATE TBB::tbb $<BUILD_INTERFACE:CGAL::CGAL> laguerre::mpfr
                                       Threads::Threads)
include(cmake/tuning.cmake)
include(cmake/install.cmake)

if(LAGUERRE_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  laguerre_group_by_folder(_core)
  # Bindings only convert, and build twice as fast this way.
  target_compile_options(_core PRIVATE -O1)
  if(LAGUERRE_TESTS)
    # Counting a Python reference without the GIL then fails every time, and not only in a race.
    target_compile_definitions(_core PRIVATE PYBIND11_ASSERT_GIL_HELD_INCREF_DECREF=)
  endif()
  target_link_libraries(_core PRIVATE laguerre::laguerre)
  # So that a TBB or GMP outside the system's folders is still found once installed.
  set_target_properties(_core PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS _core DESTINATION laguerre COMPONENT python)
endif()
