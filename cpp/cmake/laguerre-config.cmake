# Read by find_package(laguerre). Defines laguerre::laguerre.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(TBB 2021 CONFIG)

include("${CMAKE_CURRENT_LIST_DIR}/gmp.cmake")
if(laguerre_missing)
  set(laguerre_FOUND FALSE)
  set(laguerre_NOT_FOUND_MESSAGE "These libraries were not found: ${laguerre_missing}")
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/laguerre-targets.cmake")
