# A project of its own, which uses the installed core. docs/install.md has the commands.
cmake_minimum_required(VERSION 3.22...3.31)
project(laguerre_example LANGUAGES CXX)

find_package(laguerre REQUIRED)

add_executable(example main.cpp)
target_link_libraries(example PRIVATE laguerre::laguerre)
