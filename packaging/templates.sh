# shellcheck shell=sh
# Makes the files that hold the library's paths, for the build folder and for an install. Needs lib.sh.

# fill TEMPLATE NAME=VALUE...: prints TEMPLATE with @VERSION@ and each @NAME@ replaced. It makes one
# pass, so a value may hold any text, even another @NAME@.
fill() (
  template=$1
  shift
  for setting in "VERSION=$(project_version)" "$@"; do
    export "FILL_${setting?}"
  done
  LC_ALL=C awk '{
    while (match($0, /@[A-Z_]+@/)) {
      printf "%s%s", substr($0, 1, RSTART - 1), ENVIRON["FILL_" substr($0, RSTART + 1, RLENGTH - 2)]
      $0 = substr($0, RSTART + RLENGTH)
    }
    print
  }' "$template"
)

# launcher FOLDER: prints quickbz2-run for the library in FOLDER.
launcher() {
  fill packaging/launcher/quickbz2-run.in LIBDIR="$1" LIBRARY="$DEFAULT_SONAME"
}

# pkgconfig_file bzip2|quickbz2 PREFIX LIBDIR INCLUDEDIR RUN_PATH FOLDER: prints that .pc file.
# RUN_PATH is no if the loader searches LIBDIR anyway. FOLDER is LIBDIR with its variables expanded.
# shellcheck disable=SC2016 # pkg-config expands what is in single quotes
pkgconfig_file() {
  threads=-lpthread libs=-lbz2
  [ "$SYSTEM" != windows ] || threads=
  search='-L${libdir},' run_path_flag=' -Wl,-rpath,${libdir}'
  # pkgconf does not escape a space inside a word that begins with -Wl, and CMake drops a second
  # -Xlinker. The final slash keeps Meson from removing the run path as its own when it installs.
  lone_search=
  case $6 in *' '*)
    search='' lone_search=' --for-linker=-L${libdir}' run_path_flag=' -Xlinker -rpath=${libdir}/'
    ;;
  esac
  # On macOS an installed library is found by its install name.
  case $5:$SYSTEM:$search in no:* | *:windows:* | *:macos:) run_path_flag= ;; esac
  # The flags that keep the library are one word, because CMake, Meson and libtool reorder words.
  # -u does for the static library what --no-as-needed does for the shared one.
  [ -z "$OWN_NAME" ] || libs="-lquickbz2 -Wl,$search-u,qbz2_strerror,--push-state,--no-as-needed,-lquickbz2,--pop-state$lone_search"
  libs=$libs$run_path_flag
  fill "packaging/pkgconfig/$1.pc.in" PREFIX="$2" LIBDIR="$3" INCLUDEDIR="$4" THREADS="$threads" LIBS="$libs"
}

# cmake_package OUT SONAME CMAKEDIR BINDIR LIBDIR INCLUDEDIR RUN_PATH: writes the CMake package into OUT.
# CMAKEDIR is where OUT will finally be.
cmake_package() {
  fill packaging/cmake/quickbz2-config.cmake.in SONAME="$2" CMAKEDIR="$3" BINDIR="$4" LIBDIR="$5" INCLUDEDIR="$6" \
    RUN_PATH="$7" | put 644 "$1/quickbz2-config.cmake"
  fill packaging/cmake/quickbz2-config-version.cmake.in | put 644 "$1/quickbz2-config-version.cmake"
  put 644 "$1/quickbz2-targets.cmake" <packaging/cmake/quickbz2-targets.cmake
}
