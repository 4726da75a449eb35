# Flags that make the core faster, and change no result.

# CGAL asks for -frounding-math everywhere, but only its own interval arithmetic changes the rounding
# mode. Flags from a library come in the order of linking, and those of a source file last.
add_library(laguerre_rounding INTERFACE)
target_compile_options(laguerre_rounding INTERFACE -fno-rounding-math)
target_link_libraries(laguerre PRIVATE $<BUILD_INTERFACE:laguerre_rounding>)
foreach(source IN LISTS core_sources)
  file(STRINGS "${source}" includes_cgal REGEX "<CGAL/")
  if(includes_cgal)
    set_source_files_properties("${source}" PROPERTIES COMPILE_OPTIONS -frounding-math)
  endif()
endforeach()

# In a large translation unit GCC stops inlining, even functions of one line.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(laguerre PRIVATE $<$<CONFIG:Release>:--param=inline-unit-growth=120>)
endif()
