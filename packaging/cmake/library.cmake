# Defines BZip2::BZip2, also named quickbz2::quickbz2, and has packaging/compile/subproject build it.

if(TARGET BZip2::BZip2)
  message(FATAL_ERROR "BZip2::BZip2 is another libbz2 already. Add quickbz2 before any find_package(BZip2).")
endif()
if(MSVC)
  message(FATAL_ERROR "With MSVC, build quickbz2 with Cargo: see docs/platforms.md.")
endif()
if(CMAKE_BINARY_DIR STREQUAL PROJECT_SOURCE_DIR)
  message(FATAL_ERROR "A build in the source folder would overwrite quickbz2's Makefile. Use cmake -B FOLDER.")
endif()

find_program(QUICKBZ2_SH sh DOC "A POSIX shell" NO_CMAKE_FIND_ROOT_PATH)
find_program(QUICKBZ2_CARGO cargo PATHS "$ENV{HOME}/.cargo/bin" DOC "Rust's Cargo" NO_CMAKE_FIND_ROOT_PATH)
set(QUICKBZ2_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING "Rust's target triple, to cross-compile")
mark_as_advanced(QUICKBZ2_SH QUICKBZ2_CARGO)

set(environment "CARGO=cargo" "CARGO_BUILD_TARGET=${QUICKBZ2_RUST_TARGET}")
if(QUICKBZ2_CARGO)
  list(APPEND environment "CARGO=${QUICKBZ2_CARGO}")
endif()
if(QUICKBZ2_RUST_TARGET)
  list(APPEND environment "TARGET_LINKER=${CMAKE_C_COMPILER}"
    "LD=${CMAKE_LINKER}" "AR=${CMAKE_AR}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "DLLTOOL=${CMAKE_DLLTOOL}")
elseif(CMAKE_CROSSCOMPILING)
  message(FATAL_ERROR "To cross-compile quickbz2, set QUICKBZ2_RUST_TARGET to Rust's name for the target.")
endif()
set(subproject "${CMAKE_COMMAND}" -E env ${environment} "${QUICKBZ2_SH}" "${PROJECT_SOURCE_DIR}/packaging/compile/subproject")

execute_process(COMMAND ${subproject} names RESULT_VARIABLE failure OUTPUT_VARIABLE names ERROR_VARIABLE reason)
if(failure)
  message(FATAL_ERROR "${reason}")
endif()
string(REGEX MATCHALL "[^\r\n]+" names "${names}")
list(GET names 1 soname)
list(GET names 2 linked)

# Cargo decides what is stale, so this always runs. Files that do not change keep their dates.
set(out "${PROJECT_BINARY_DIR}")
add_custom_target(quickbz2_library ALL
  COMMAND ${subproject} build "${out}" "$<IF:$<OR:$<CONFIG:Debug>,$<CONFIG:RelWithDebInfo>>,yes,no>"
  BYPRODUCTS "${out}/libbz2.a" "${out}/${soname}" "${out}/${linked}"
  VERBATIM)

# Imported, as FindBZip2's is, so that a project can export targets that link with it.
include("${CMAKE_CURRENT_LIST_DIR}/quickbz2-targets.cmake")
if(BUILD_SHARED_LIBS)
  add_library(BZip2::BZip2 SHARED IMPORTED GLOBAL)
  quickbz2_describe_shared(BZip2::BZip2 "${out}" "${out}" "${soname}")
else()
  include(CheckCSourceCompiles)
  set(CMAKE_REQUIRED_LINK_OPTIONS "${QUICKBZ2_EXPORT_FLAG}")
  check_c_source_compiles("int main(void) { return 0; }" QUICKBZ2_CAN_EXPORT)
  add_library(BZip2::BZip2 STATIC IMPORTED GLOBAL)
  quickbz2_describe_static(BZip2::BZip2 "${out}" "${QUICKBZ2_CAN_EXPORT}")
endif()
add_library(quickbz2::quickbz2 ALIAS BZip2::BZip2)
target_include_directories(BZip2::BZip2 INTERFACE "${PROJECT_SOURCE_DIR}/include")
add_dependencies(BZip2::BZip2 quickbz2_library)
