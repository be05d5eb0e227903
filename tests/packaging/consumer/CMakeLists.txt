# A project that takes quickbz2 from the git repository at URL, in the way that WAY names.
cmake_minimum_required(VERSION 3.24)
project(consumer C CXX)
include(FetchContent)

if(WAY STREQUAL too_late)
  find_package(BZip2 REQUIRED)
endif()
if(WAY STREQUAL override)
  FetchContent_Declare(BZip2 GIT_REPOSITORY "${URL}" GIT_TAG main OVERRIDE_FIND_PACKAGE)
elseif(WAY STREQUAL subdirectory)
  add_subdirectory("${CMAKE_BINARY_DIR}/_deps/bzip2-src" _deps/bzip2-build EXCLUDE_FROM_ALL)
else()
  FetchContent_Declare(quickbz2 GIT_REPOSITORY "${URL}" GIT_TAG main)
  FetchContent_MakeAvailable(quickbz2)
endif()
find_package(BZip2 1.0.8 REQUIRED)

add_executable(round_trip round_trip.c)
target_link_libraries(round_trip PRIVATE BZip2::BZip2)

# As older projects do it.
add_executable(whole_buffer whole_buffer.cpp)
target_include_directories(whole_buffer PRIVATE ${BZIP2_INCLUDE_DIRS})
target_link_libraries(whole_buffer PRIVATE ${BZIP2_LIBRARIES})

# These two reach bzip2 only through another library.
add_executable(via_archive via_archive.c)
target_link_libraries(via_archive PRIVATE -Wl,--as-needed archive BZip2::BZip2)

add_executable(via_boost via_boost.cpp)
target_link_libraries(via_boost PRIVATE -Wl,--as-needed quickbz2::quickbz2 boost_iostreams)

if(BUILD_SHARED_LIBS)
  set_target_properties(round_trip PROPERTIES INSTALL_RPATH "$ORIGIN/../lib")
  install(IMPORTED_RUNTIME_ARTIFACTS BZip2::BZip2 LIBRARY DESTINATION lib)
endif()
install(TARGETS round_trip)
