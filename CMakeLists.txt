cmake_minimum_required(VERSION 3.22...3.31)
project(laguerre VERSION 0.1.0 LANGUAGES CXX)

option(LAGUERRE_PYTHON "Build the Python extension" ${SKBUILD})
option(LAGUERRE_TESTS "Build the C++ tests" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cpp/cmake/dependencies.cmake)
add_subdirectory(cpp)

if(LAGUERRE_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
