# shellcheck shell=sh
# The steps of tests/cross/platform, which sets $platform. tests/cross/with has set the tools.
# shellcheck disable=SC2154

target_dir=$CARGO_TARGET_DIR
. tests/packaging/lib.sh
# Wine takes the encoding of file names from the locale.
export CARGO_TARGET_DIR="$target_dir" LC_ALL=C.UTF-8

build=build/cross/$platform
program=$PWD/$build/bin/quickbz2$EXE
prefix=$scratch/prefix
api=$(declared_functions include/*.h)

packaging/need bzip2
# Machine code, a long run and text, in several blocks at level 1.
{ head -c 700000 "$(command -v bash)" && head -c 100000 /dev/zero && cat LICENSE-APACHE; } >"$scratch/plain"
for level in 1 9; do
  bzip2 -$level <"$scratch/plain" >"$scratch/packed-$level"
done

# converts INPUT WANTED COMMAND...: COMMAND turns one file of $scratch into another, through pipes.
converts() {
  input=$scratch/$1 wanted=$scratch/$2
  shift 2
  # shellcheck disable=SC2002 # a pipe is meant
  cat "$input" | { "$@" || echo failed; } | cmp - "$wanted"
}

# Repeats the counts and skips that the last command printed.
show_counts() {
  [ "$status" != 0 ] || echo "$output" | grep -E ' passed[,;]|: skipped$'
}

# builds [VARIABLE=VALUE...]
builds() {
  require 'it builds' make BUILDDIR="$build" "$@"
  echo "$output" >"$scratch/build.log"
  expect 'without a warning' 1 '' grep -A 8 '^warning' "$scratch/build.log"
}

elf_exports() {
  readelf --wide --dyn-syms "$1" | sed 's/\[<localentry>: *[0-9]*\]//' |
    awk '$5 != "LOCAL" && $7 ~ /^[0-9]+$/ { sub(/@.*/, "", $8); print $8 }' | grep -Evx '_init|_fini' | sort
}

has_elf_name_and_exports() {
  expect 'the library has its soname' 0 "$1" dynamic_tag SONAME "$build/lib/libbz2.so"
  expect 'and exports the API alone' 0 "$api" elf_exports "$build/lib/libbz2.so"
}

# The C tests would only warn of a damaged archive.
archive_links_cleanly() {
  expect 'the archive links without a message' 0 '' \
    "$CC" -I"$build/include" tests/cross/convert.c "$build/lib/libbz2.a" -lpthread -o "$scratch/convert"
}

mach_o_exports() {
  llvm-nm --extern-only --defined-only --just-symbol-name "$1" | sed 's/^_//' | sort
}

mach_o_names() {
  llvm-otool -L "$1" | awk 'NR > 1 && !seen[$1]++ { print $1 }'
}

has_mach_o_name_and_exports() {
  expect 'the library has its install name, and needs only libSystem' 0 '@rpath/libbz2.1.0.dylib
/usr/lib/libSystem.B.dylib' mach_o_names "$build/lib/libbz2.dylib"
  expect 'it exports the API alone' 0 "$api" mach_o_exports "$build/lib/libbz2.dylib"
}

pe_exports() {
  "${CC%gcc}objdump" -p "$1" | awk '/^\t\[ *[0-9]+\] [A-Za-z_]/ { print $NF }' | sort
}

pe_imports() {
  "${CC%gcc}objdump" -p "$1" | awk '/DLL Name:/ { print tolower($NF) }' | sort -u
}

# Wine complains of fonts and drivers that no test needs.
without_messages() {
  "$@" 2>/dev/null
}

has_dll_name_and_exports() {
  dll=$build/bin/$DEFAULT_SONAME
  expect 'the DLL exports the API alone' 0 "$api" pe_exports "$dll"
  expect 'and needs only the kernel and the C runtime' 0 'kernel32.dll
msvcrt.dll' pe_imports "$dll"
  check 'a program builds with BZ_IMPORT' "$CC" -Wall -Werror -I"$build/include" tests/cross/load_dll.c -o "$scratch/load.exe"
  expect 'and loads the DLL' 0 "$OURS" without_messages wine "$scratch/load.exe" "$dll"
}

# c_tests_pass [NAME...]: all but those named.
c_tests_pass() {
  sources=$(ls c-tests/*.c c-tests/beyond-stock/*.c)
  [ "$platform" != windows ] || sources=$(echo "$sources" && ls c-tests/windows/*.c)
  for name; do
    echo "Leaving out $name.c"
    sources=$(echo "$sources" | grep -v "/$name\.c")
  done
  # shellcheck disable=SC2086 # one word per program
  check 'the C tests pass' env BUILDDIR="$build" c-tests/run $sources
  show_counts
  [ $SYSTEM != windows ] || check "threads work under the loader's lock" env BUILDDIR="$build" c-tests/loader/run
}

unit_tests_pass() {
  check "the crate's unit tests pass" cargo test --locked --package quickbz2-core --lib
  show_counts
}

# Every other step would also pass if aarch64 were left on its portable kernels.
runs_neon() {
  check 'a traced program passes' env BUILDDIR="$build" LINKAGE=shared \
    RUNNER="$RUNNER -d in_asm -D $scratch/instructions" c-tests/run c-tests/same_bytes.c
  lists_neon "$scratch/instructions"
  # shellcheck disable=SC2086 # RUNNER may have options
  check 'so does the program' converts packed-1 plain $RUNNER -d in_asm -D "$scratch/instructions" "$program" -d
  lists_neon "$scratch/instructions"
}

# The compiler drops the kernels of a tier that can never be chosen.
holds_neon() {
  llvm-objdump --disassemble "$build/lib/libbz2.dylib" >"$scratch/instructions"
  lists_neon "$scratch/instructions"
}

program_writes_stocks_bytes() {
  # shellcheck disable=SC2086 # RUNNER may be empty
  for options in '1 1' '1 3' '9 3'; do
    level=${options% *} threads=-n${options#* }
    check "the program writes stock's bytes with -$level $threads" \
      converts plain "packed-$level" $RUNNER "$program" "-$level" "$threads"
    check 'and reads them' converts "packed-$level" plain $RUNNER "$program" -d "$threads"
  done
}

# No one code page has all of these, and the last takes two UTF-16 units.
program_takes_unicode_names() {
  name=$scratch/'größe данные 圧縮 🗜'
  cp "$scratch/plain" "$name"
  check 'the program compresses a file with a Unicode name' wine "$program" "$name"
  check "to stock's bytes" cmp "$name.bz2" "$scratch/packed-9"
  check 'and removes it' test ! -e "$name"
  check 'it decompresses that file, found by a wildcard' wine "$program" -d "Z:$scratch/gr*.bz2"
  check 'to the same bytes' cmp "$name" "$scratch/plain"
}

# in_folder FOLDER COMMAND...: runs COMMAND in a folder of $scratch, and then lists that.
in_folder() (
  cd "$scratch/$1" && shift && "$@" && files_in . | paste -s -d ' '
)

program_expands_wildcards() {
  mkdir "$scratch/wildcards"
  (cd "$scratch/wildcards" && touch ./-d.log 'a b' 'log[1].txt' log1.txt)
  expect 'brackets are no wildcard' 0 '-d.log a b log1.txt log?1?.txt.bz2' \
    in_folder wildcards wine "$program" 'log[1].txt'
  expect 'a name that a wildcard finds is no option' 0 '-d.log.bz2 a b log1.txt.bz2 log?1?.txt.bz2' \
    in_folder wildcards wine "$program" '*.LOG' 'log?.txt'
  # Wine quotes an argument that has a space.
  expect 'a quoted wildcard stays as it is' 1 '*cannot open*' in_folder wildcards wine "$program" 'a *'
}

# while_paused OPTIONS INPUT OUTPUT COMMAND...: runs COMMAND while the program is making OUTPUT.
# A full pipe holds the program at its first line of -vv.
while_paused() {
  options=$1 input=$2 made=$3
  shift 3
  { head -c 65536 /dev/zero && wine "$program" -vv "$options" "$input"; } 2>&1 | {
    for _ in $(seq 600); do
      [ ! -e "$made" ] || break
      sleep 0.1
    done
    "$@"
    tr -d '\0'
  }
}

program_keeps_files_safe() {
  mkdir "$scratch/safe"
  cp "$scratch/plain" "$scratch/safe/f"
  echo other >"$scratch/other"
  expect 'a run whose output has been replaced keeps both files' 0 '*replaced or removed f.bz2*f f.bz2' \
    in_folder safe while_paused -1 f f.bz2 mv ../other f.bz2
  expect '--synchronous replaces a file' 0 f.bz2 in_folder safe wine "$program" --synchronous -f f
  expect 'an unfinished output is refused as an input' 0 '*another run is still writing it*?f' \
    in_folder safe while_paused -d f.bz2 f wine "$program" -f f
  check 'and becomes whole' cmp "$scratch/safe/f" "$scratch/plain"
  head -c 100000 "$scratch/packed-1" >"$scratch/safe/cut.bz2"
  expect 'a cut file is reported' 2 '*ends unexpectedly*' in_folder safe wine "$program" -d cut.bz2
  expect 'and leaves no output' 0 'cut.bz2 f' in_folder safe true
}

program_knows_pipes_and_affinity() {
  check 'the driver builds' "$CC" -Wall -Werror tests/cross/drive_program.c -o "$scratch/drive.exe"
  set -- "$scratch/packed-1" "$(wc -c <"$scratch/plain")"
  expect 'a pipe that pauses gets all its output' 0 '[2-9]' wine "$scratch/drive.exe" "\"Z:$program\" -dn3" "$@"
  expect 'no worker starts on one CPU' 0 1 wine "$scratch/drive.exe" "\"Z:$program\" -d" "$@" one-cpu
}

c_program_links() {
  for library in "$COMPILED" libbz2.a; do
    check "a C program links with $library" \
      "$CC" -I"$build/include" tests/cross/convert.c "$build/lib/$library" -lpthread -o "$scratch/convert"
  done
}

# Each is given the compiler and Rust's target, and none of the other tools that tests/cross/with has set.
cmake_and_meson_build() {
  packaging/need cmake meson ninja-build
  project=$scratch/project
  copy_source "$project/subprojects/quickbz2"
  cp examples/linking/round_trip.c "$project"
  printf '%s\n' 'cmake_minimum_required(VERSION 3.16)' 'project(app C)' 'add_subdirectory(subprojects/quickbz2)' \
    'add_executable(app round_trip.c)' 'target_link_libraries(app BZip2::BZip2)' >"$project/CMakeLists.txt"
  printf '%s\n' "project('app', 'c')" "subproject('quickbz2')" \
    "executable('app', 'round_trip.c', dependencies: dependency('bzip2'))" >"$project/meson.build"
  printf '%s\n' '[binaries]' "c = '$CC'" '[properties]' "rust_target = '$CARGO_BUILD_TARGET'" >"$project/cross.ini"
  set -- env -i --chdir="$project" PATH="$PATH" HOME="$HOME"
  check 'CMake configures' "$@" cmake -B cmake -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_C_COMPILER="$CC" \
    -DQUICKBZ2_RUST_TARGET="$CARGO_BUILD_TARGET"
  check 'so does Meson' "$@" meson setup meson --cross-file cross.ini
  for tool in cmake meson; do
    check "$tool builds" "$@" ninja -C $tool
    expect 'a program that runs on ours' 0 "$OURS" "$RUNNER" "$project/$tool/app"
  done
}

# The example gets none of the variables that tests/cross/with has set.
first_example_builds() {
  copy_source "$scratch/source"
  check 'the first example of platforms.md works' \
    env -i --chdir="$scratch/source" PATH="$PATH" HOME="$HOME" PROGRAM=no sh -ec "$(first_example docs/platforms.md)"
  expect 'and builds for arm64' 0 '*AArch64*' readelf --file-header "$scratch/source/build/lib/libbz2.so"
}

# Runs a command with BusyBox's tools in place of GNU's, but for make.
without_gnu() {
  PATH=$scratch/tools "$@"
}

# installs LIBRARY: LIBRARY is the shared library's path in the prefix.
installs() {
  packaging/need busybox
  mkdir "$scratch/tools"
  for tool in sh awk cat chmod cmp cp find grep ln mkdir mktemp mv readlink rm rmdir sed uname; do
    ln -s "$(command -v busybox)" "$scratch/tools/$tool"
  done
  for tool in make ${INSTALL_NAME_TOOL-}; do
    ln -s "$(command -v "$tool")" "$scratch/tools"
  done
  check "make install works without GNU's tools" without_gnu make install BUILDDIR="$build" PREFIX="$prefix"
  check 'and installs the library' test -f "$prefix/$1"
  check 'and the program' cmp "$prefix/bin/quickbz2$EXE" "$program"
  cp -a "$prefix" "$prefix-copy"
  check 'so does make uninstall' without_gnu make uninstall BUILDDIR="$build" PREFIX="$prefix-copy"
  expect 'which leaves no file' 0 '' files_in "$prefix-copy"
}

# launcher_sets VARIABLE VALUE: only a static program can start here with a foreign library preloaded.
launcher_sets() {
  printf '%s\n' '#include <stdio.h>' '#include <stdlib.h>' "int main(void) { puts(getenv(\"$1\")); }" |
    $HOST_CC -static -x c - -o "$scratch/print"
  expect "the launcher sets $1" 0 "$2" without_gnu "$prefix/bin/quickbz2-run" "$scratch/print"
  expect 'and finds the library in the build folder too' 0 "*/$build/lib*" \
    without_gnu "$build/bin/quickbz2-run" "$scratch/print"
}

crate_writes_stocks_bytes_under_node() {
  require 'the crate builds without std' cargo build --release --locked --package quickbz2 --no-default-features
  require 'and with it' cargo build --release --locked --package quickbz2
  require 'a module links' rustc --edition 2024 --crate-type cdylib --target "$CARGO_BUILD_TARGET" \
    -Dwarnings -O -Clto -Cpanic=abort -Clinker=wasm-ld tests/cross/wasm.rs -o "$scratch/module.wasm" \
    --extern quickbz2="$target_dir/$CARGO_BUILD_TARGET/release/libquickbz2.rlib" \
    -L dependency="$target_dir/$CARGO_BUILD_TARGET/release/deps"
  for level in 1 9; do
    # No thread can start here, so any count must act as 1.
    for threads in 1 3 0; do
      check "it writes stock's bytes at level $level, when asked for $threads threads" \
        converts plain packed-$level node tests/cross/wasm.mjs "$scratch/module.wasm" $level $threads
      check 'and reads them' converts packed-$level plain node tests/cross/wasm.mjs "$scratch/module.wasm" 0 $threads
    done
  done
}
