# shellcheck shell=bash
# What the scripts in clients/ are written with. Whatever a script prints is compared with stock's run.

# Runs a command, leaves its output in `out`, and prints its status, messages and a digest of the output.
record() {
  status=0
  "$@" >out 2>messages || status=$?
  echo "${*//$DATA\//}: status $status, $(wc -c <out) bytes, $(sha256sum <out)"
  cat messages
}

succeeds() {
  record "$@"
  [ "$status" = 0 ]
}

# A crash is not the kind of failure that is wanted.
fails() {
  record "$@"
  ((status > 0 && status < 126 || status == 255))
}

# gives FILE COMMAND...: the command succeeds and prints exactly FILE.
gives() {
  succeeds "${@:2}"
  cmp "$1" out
}

# from FILE COMMAND...: runs the command with FILE as its input.
from() {
  "${@:2}" <"$1"
}

# make_deb OUTPUT DATA.tar.bz2: dpkg-deb still reads bzip2 members, but no longer writes them.
make_deb() {
  echo 2.0 >debian-binary
  printf '%s\n' 'Package: sample' 'Version: 1' 'Architecture: all' 'Maintainer: none' 'Description: sample' >control
  tar --mtime=@0 -czf control.tar.gz ./control
  cp "$2" data.tar.bz2
  ar rcD "$1" debian-binary control.tar.gz data.tar.bz2
}

# damage FILE: overwrites a few bytes past the middle.
damage() {
  printf damage | dd of="$1" bs=1 seek=$(($(wc -c <"$1") * 2 / 3)) conv=notrunc status=none
}
