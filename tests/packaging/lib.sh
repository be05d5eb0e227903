# shellcheck shell=sh
# Shared by the tests in this folder, which run from the top of the source tree.
. packaging/lib.sh

# The tests choose these themselves, whatever the caller or an outer make has set.
unset QUICKBZ2_THREADS QUICKBZ2_READ_AHEAD QUICKBZ2_CPU LD_PRELOAD LD_LIBRARY_PATH MAKEFLAGS MAKELEVEL \
  PREFIX DESTDIR LIBDIR INCLUDEDIR SONAME PROGRAM DEBUG_INFO STOCK_NAMES RUSTFLAGS CARGO_TARGET_DIR \
  BINDIR MANDIR STATIC_LIBRARY SYSTEM_LIBBZ2 CARGO_FLAGS QUICKBZ2_MARKS
export LC_ALL=C

# Patterns for what BZ2_bzlibVersion returns.
# shellcheck disable=SC2034
OURS="1.0.8, 13-Jul-2019, quickbz2 $(project_version)" STOCK='1.0.8, 13-Jul-2019'

passed=0 failed=0
make_scratch

# expect CLAIM STATUS PATTERN COMMAND...: one test, of COMMAND's status and of all that it prints.
expect() {
  claim=$1 wanted_status=$2 pattern=$3
  shift 3
  status=0
  output=$("$@" 2>&1 </dev/null) || status=$?
  # shellcheck disable=SC2254 # a pattern is meant
  case $status:$output in
    "$wanted_status":$pattern) passed=$((passed + 1)) ;;
    *)
      failed=$((failed + 1))
      printf 'FAILED: %s\n  ran: %s\n  wanted status %s and: %s\n  got status %s and: %s\n' \
        "$claim" "$*" "$wanted_status" "$pattern" "$status" "$output"
      ;;
  esac
}

# check CLAIM COMMAND...: one test, that COMMAND succeeds.
check() {
  claim=$1
  shift
  expect "$claim" 0 '*' "$@"
}

# require CLAIM COMMAND...: a check without which the later ones make no sense.
require() {
  failed_before=$failed
  check "$@"
  [ "$failed" = "$failed_before" ] || finish || exit
}

finish() {
  echo "${0##*/}: $passed passed, $failed failed"
  [ "$failed" = 0 ]
}

# make_repository FOLDER: a git repository whose branch main holds the project as it is now.
make_repository() {
  copy_source "$1"
  git -C "$1" init --quiet --initial-branch=main
  git -C "$1" add --all --force
  git -C "$1" -c user.name=test -c user.email=test@test.invalid commit --quiet --no-gpg-sign --message test
}

# files_in FOLDER: lists every file and link below FOLDER.
files_in() {
  find "$1" ! -type d -printf '%P\n' | sort
}

# first_example PAGE: prints the first block of code in a Markdown file.
first_example() {
  awk '/^```/ { if (inside) exit; inside = 1; next } inside' "$1"
}

# works_on_ours COMMAND...: COMMAND succeeds, and has given our library work. Nothing is preloaded.
works_on_ours() {
  marks=$(mktemp -d "$scratch/marks.XXXXXX")
  QUICKBZ2_MARKS=$marks "$@" && [ -d "$marks/used" ]
}

# declared_functions HEADER...: lists the functions that the headers declare.
declared_functions() {
  sed -n 's/^BZ_EXTERN .*BZ_API(\([A-Za-z0-9_]*\)).*/\1/p' "$@" | sort
}

# dynamic_tag TAG FILE: prints the names that FILE's dynamic section holds under TAG.
dynamic_tag() {
  readelf --dynamic "$2" | sed -En "/\(($1)\)/s/.*\[(.*)\]/\1/p"
}

# lists_neon FILE: two tests, that an assembly listing holds the arm64 kernels.
lists_neon() {
  check 'the hardware CRC is used' grep -qw crc32x "$1"
  check "and move-to-front's NEON shuffle" grep -Eq 'tbl([[:space:]]+v[0-9]+)?\.8b' "$1"
}
