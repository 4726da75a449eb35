find_package(doctest REQUIRED)
include(${doctest_DIR}/doctest.cmake)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(laguerre_tests ${test_sources})
laguerre_group_by_folder(laguerre_tests)
target_include_directories(laguerre_tests PRIVATE . ${PROJECT_SOURCE_DIR}/cpp/src)
target_compile_options(laguerre_tests PRIVATE $<$<CONFIG:Release>:-O1> -Wall -Wextra -ffp-contract=off)
# Under Clang 22 and later, doctest would name tests by their lines, which collide in a unity build.
target_compile_definitions(laguerre_tests PRIVATE $<$<CXX_COMPILER_ID:Clang>:DOCTEST_COUNTER=__COUNTER__>)
target_link_libraries(laguerre_tests PRIVATE laguerre::laguerre doctest::doctest)
# A name that CMake mangles, such as one with a semicolon, selects no test: that must not pass.
doctest_discover_tests(laguerre_tests PROPERTIES FAIL_REGULAR_EXPRESSION "test.cases:[^1-9|]*[|]")
