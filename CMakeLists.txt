# For FetchContent and add_subdirectory, which get the target BZip2::BZip2. See docs/linking.md.
cmake_minimum_required(VERSION 3.16...3.25)
project(quickbz2 LANGUAGES C)

include(packaging/cmake/library.cmake)
include(packaging/cmake/find_package.cmake)
