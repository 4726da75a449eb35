# Defines laguerre::gmp, laguerre::gmpxx and laguerre::mpfr, which ship no CMake files of their own,
# and lists in `laguerre_missing` those that are not there. Also used by the installed package.
set(laguerre_missing "")
foreach(laguerre_part gmp gmpxx mpfr)
  string(TOUPPER ${laguerre_part} laguerre_prefix)
  find_path(${laguerre_prefix}_INCLUDE_DIR ${laguerre_part}.h)
  find_library(${laguerre_prefix}_LIBRARY ${laguerre_part})
  if(NOT ${laguerre_prefix}_INCLUDE_DIR OR NOT ${laguerre_prefix}_LIBRARY)
    list(APPEND laguerre_missing ${laguerre_prefix})
  elseif(NOT TARGET laguerre::${laguerre_part})
    add_library(laguerre::${laguerre_part} UNKNOWN IMPORTED)
    set_target_properties(laguerre::${laguerre_part} PROPERTIES
      IMPORTED_LOCATION "${${laguerre_prefix}_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${${laguerre_prefix}_INCLUDE_DIR}")
  endif()
endforeach()
