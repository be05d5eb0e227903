# shellcheck shell=sh
# Shared by the scripts in this folder, which run from the top of the source tree.

# Every name under which a program may ask for libbz2. The soname is the file; the rest are links.
# shellcheck disable=SC2034
LIBRARY_NAMES='libbz2.so.1.0 libbz2.so.1 libbz2.so'

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

project_version() {
  sed -n 's/^version = "\(.*\)"$/\1/p' Cargo.toml
}

# fill TEMPLATE NAME=VALUE...: prints TEMPLATE with @VERSION@ and each @NAME@ replaced.
fill() (
  template=$1
  shift
  edits="s|@VERSION@|$(project_version)|g"
  for setting in "$@"; do
    value=$(printf '%s\n' "${setting#*=}" | sed 's/[\\|&]/\\&/g')
    edits="$edits;s|@${setting%%=*}@|$value|g"
  done
  sed "$edits" "$template"
)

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

# link_names FOLDER TARGET: points each of the library's names in FOLDER at TARGET.
link_names() {
  for name in $LIBRARY_NAMES; do
    [ "$name" = "$2" ] || [ "$(readlink "$1/$name")" = "$2" ] || ln -sf "$2" "$1/$name"
  done
}
