# From CMake 3.24 on, makes any later find_package(BZip2) give this library, with FindBZip2's variables.
# Otherwise those would name the system's, and a program could be linked with that in silence.

if(CMAKE_FIND_PACKAGE_REDIRECTS_DIR)
  set(package "${CMAKE_FIND_PACKAGE_REDIRECTS_DIR}/bzip2")

  # With OVERRIDE_FIND_PACKAGE, FetchContent has written a file that does the same.
  if(NOT EXISTS "${package}-config.cmake")
    file(WRITE "${package}-config.cmake" "include(\"\${CMAKE_CURRENT_LIST_DIR}/bzip2-extra.cmake\")\n")
  endif()
  file(APPEND "${package}-extra.cmake" "
set(BZIP2_FOUND TRUE)
set(BZIP2_INCLUDE_DIR [[${PROJECT_SOURCE_DIR}/include]])
set(BZIP2_INCLUDE_DIRS \"\${BZIP2_INCLUDE_DIR}\")
set(BZIP2_LIBRARIES BZip2::BZip2)
set(BZIP2_NEED_PREFIX TRUE)
set(BZIP2_VERSION 1.0.8)
set(BZIP2_VERSION_STRING 1.0.8)
")

  include(CMakePackageConfigHelpers)
  write_basic_package_version_file("${package}-config-version.cmake"
    VERSION 1.0.8 COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
endif()
