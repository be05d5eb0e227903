# shellcheck shell=sh
# Shared by the project's scripts, which run from the top of the source tree.

# What the target system calls the library. Programs record one of SONAME_CHOICES, by default the first.
# That one is the file, and the rest of LIBRARY_NAMES are links. COMPILED is the name that Cargo gives.
# OWN_NAME is one more link, by which quickbz2.pc finds our library even if stock's comes first in the path.
# shellcheck disable=SC2034
{
  EXE='' STDCALL=no
  case ${CARGO_BUILD_TARGET:-$(uname -s)} in
    *-darwin | Darwin) SYSTEM=macos COMPILED=libbz2.dylib SONAME_CHOICES=libbz2.1.0.dylib ;;
    *-freebsd | FreeBSD) SYSTEM=freebsd COMPILED=libbz2.so SONAME_CHOICES=libbz2.so.4 ;;
    *-android* | *-netbsd* | *-openbsd | *-dragonfly | *-illumos | *-solaris | *BSD | DragonFly | SunOS)
      SYSTEM=posix COMPILED=libbz2.so SONAME_CHOICES=libbz2.so.1
      case ${CARGO_BUILD_TARGET-} in *-android*) SONAME_CHOICES=libbz2.so ;; esac
      ;;
    # MSYS2's 32-bit libbz2-1.dll has cdecl functions, so ours must not pass for it.
    i?86-*-windows-* | MINGW32*)
      SYSTEM=windows COMPILED=bz2.dll SONAME_CHOICES='libbz2.dll bz2.dll' EXE=.exe STDCALL=yes
      ;;
    *-windows-* | MINGW* | MSYS*)
      SYSTEM=windows COMPILED=bz2.dll SONAME_CHOICES='libbz2-1.dll libbz2.dll bz2.dll' EXE=.exe
      ;;
    *) SYSTEM=linux COMPILED=libbz2.so SONAME_CHOICES='libbz2.so.1.0 libbz2.so.1' ;;
  esac
  DEFAULT_SONAME=${SONAME_CHOICES%% *} LIBRARY_NAMES="$SONAME_CHOICES $COMPILED"
  case $SYSTEM in linux | freebsd) OWN_NAME=libquickbz2.so ;; *) OWN_NAME= ;; esac
}

die() {
  printf '%s\n' "${0##*/}: $*" >&2
  exit 1
}

# require_one_of VARIABLE VALUE CHOICE...
require_one_of() {
  variable=$1 value=$2
  shift 2
  for choice; do
    [ "$value" != "$choice" ] || return 0
  done
  die "$variable must be $(echo "$*" | sed 's/ / or /g'), not '$value'"
}

project_version() {
  sed -n 's/^version = "\(.*\)"$/\1/p' Cargo.toml
}

# Runs $CARGO, which is a path, or a command with any arguments.
run_cargo() {
  if [ -f "${CARGO-}" ]; then "$CARGO" "$@"; else ${CARGO:-cargo} "$@"; fi
}

# An old Cargo would complain of the manifest's syntax instead.
require_rust() {
  wanted=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' Cargo.toml)
  advice="quickbz2 needs Rust $wanted or later, from your system's packages or https://rustup.rs"
  found=$(run_cargo --version) || die "Rust is missing: '${CARGO:-cargo}' does not run. $advice"
  minor=$(echo "$found" | sed -n 's/^cargo 1\.\([0-9][0-9]*\).*/\1/p')
  [ "${minor:-${wanted#1.}}" -ge "${wanted#1.}" ] || die "Rust is too old: found $found. $advice"
}

# put MODE FILE: makes FILE hold standard input. It is replaced by a rename, and only if it differs,
# so a running program never sees half a library.
put() {
  cat >"$2.new"
  chmod "$1" "$2.new"
  if [ ! -L "$2" ] && cmp -s "$2.new" "$2"; then
    rm "$2.new"
  else
    mv -f "$2.new" "$2"
  fi
}

# put_link TARGET LINK: makes LINK a symbolic link to TARGET, unless it is that already.
put_link() {
  [ "$(readlink "$2")" = "$1" ] || ln -sf "$1" "$2"
}

# Sets $scratch to a new folder that goes when the script ends.
make_scratch() {
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  trap 'exit 1' HUP INT TERM
}

# Prints the path of a real file of some tens of megabytes that every user of Rust has.
sample_file() {
  echo "$(rustc --print sysroot)/bin/cargo"
}

# Lists the project's own files, each ended by a NUL. In a checkout, that includes new files.
source_files() {
  if [ -e .git ]; then
    # shellcheck disable=SC2016 # the inner shell expands these
    git ls-files -z --cached --others --exclude-standard |
      xargs -0 sh -c 'for file; do [ ! -e "$file" ] || printf "%s\0" "$file"; done' sh
  else
    find . \( -path ./build -o -path ./target \) -prune -o ! -type d -printf '%P\0'
  fi
}

# copy_source FOLDER: copies the project's own files into FOLDER.
copy_source() {
  mkdir -p "$1"
  source_files | xargs -0 cp -P --preserve=mode,timestamps --parents -t "$1"
}
