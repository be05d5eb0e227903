# Sets up the imported targets, for the installed package and for FetchContent alike.
#
# A program may reach bzip2 only through another library, such as libarchive. The linker then sees no
# use for ours and drops it, and the program runs on the system's libbz2. So on ELF systems each target
# has flags that keep the library. They are given as link libraries, in one string each, because CMake
# passes those on through static libraries and never splits them.

function(quickbz2_describe_shared target bindir libdir soname)
  set_target_properties(${target} PROPERTIES IMPORTED_LOCATION "${libdir}/${soname}" IMPORTED_SONAME "${soname}")
  if(APPLE)
    set_target_properties(${target} PROPERTIES IMPORTED_SONAME "@rpath/${soname}")
  elseif(WIN32)
    set_target_properties(${target} PROPERTIES
      IMPORTED_LOCATION "${bindir}/${soname}" IMPORTED_IMPLIB "${libdir}/libbz2.dll.a")
  elseif(CMAKE_SYSTEM_NAME MATCHES "Linux|FreeBSD")
    set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES
      "-Wl,--push-state,--no-as-needed \"${libdir}/${soname}\" -Wl,--pop-state")
  endif()
endfunction()

# With this flag a program offers our functions to all of its shared libraries, even to those that the
# linker has not seen. GNU ld has it from version 2.35 on.
set(QUICKBZ2_EXPORT_FLAG "-Wl,--export-dynamic-symbol=BZ2_*")

function(quickbz2_describe_static target libdir can_export)
  set_target_properties(${target} PROPERTIES IMPORTED_LOCATION "${libdir}/libbz2.a")
  if(NOT WIN32 AND NOT ANDROID)
    set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES -lpthread)
  endif()
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    # The linker takes -u into account before it reads any file, wherever the flag stands.
    set(flags "-Wl,-u,qbz2_strerror")
    if(can_export)
      string(APPEND flags " \"${QUICKBZ2_EXPORT_FLAG}\"")
    endif()
    set_property(TARGET ${target} APPEND PROPERTY INTERFACE_LINK_LIBRARIES "${flags}")
  endif()
endfunction()
