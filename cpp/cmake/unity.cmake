# With CMAKE_UNITY_BUILD, the files of each folder are compiled as one, which takes half the time.
# So names in anonymous namespaces must differ within a folder.
function(laguerre_group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  if(CMAKE_UNITY_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC takes an included source file for a header, where file-local types would be a fault.
    target_compile_options(${target} PRIVATE -Wno-subobject-linkage)
  endif()
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    # These change the compiler's flags, or take long enough alone.
    file(STRINGS "${source}" apart REGEX "vectorized.hpp|<CGAL/|DOCTEST_CONFIG_IMPLEMENT")
    if(NOT apart)
      cmake_path(GET source PARENT_PATH folder)
      cmake_path(GET folder FILENAME group)
      set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()
