# shellcheck shell=sh
# Checks the folders that make was given, and decides where the library and the headers go.
# shellcheck disable=SC2034,SC2153

# A folder's path is written into the launcher, the .pc files and the CMake package, and from those into
# the loader's and the linker's lists. Each refused character has a meaning in one of them that cannot
# be escaped. packaging.mk refuses a dollar sign, which make itself would expand.
for setting in "PREFIX=$PREFIX" "BINDIR=$BINDIR" "LIBDIR=$LIBDIR" "INCLUDEDIR=$INCLUDEDIR" "MANDIR=$MANDIR"; do
  case ${setting#*=} in
    *[\'\"\`\\\$:\;,\|\[\]\(\)]* | *[[:cntrl:]]* | *' ')
      die "$setting: the path may not hold a control character or any of ' \" \` \\ \$ : ; , | [ ] ( ), or end in a space; nothing was changed"
      ;;
    /*) ;;
    *) die "$setting: the path must be absolute" ;;
  esac
done
case $DESTDIR in -*) DESTDIR=./$DESTDIR ;; esac

# Prints a path without its `.`, its `..` and its spare slashes.
plain_path() {
  printf '%s/\n' "$1" | LC_ALL=C sed -e 's|//*|/|g' -e :again -e 's|/\./|/|' -e 't again' \
    -e 's|^/\.\./|/|' -e 't again' -e 's|/[^/]*/\.\./|/|' -e 't again' -e 's|/$||'
}

# Whether the loader or the compiler looks in a folder without being told to.
is_searched() {
  searched=$(plain_path "$1")
  # On this system itself, the path may lead to such a folder through a link.
  [ -n "$DESTDIR" ] || [ ! -d "$1" ] || searched=$(cd -P "$1" && pwd -P)
  searched=${searched#/usr/local} searched=${searched#/usr}
  case $searched in
    /*/*/*) return 1 ;;
    /lib | /lib32 | /lib64 | /libx32 | /lib/*-linux-* | /include | /include/*-linux-*) ;;
    *) return 1 ;;
  esac
}

# Whether our files in a folder would take the place of the system's libbz2 without the user having
# asked for that. A packager who stages files for /usr is making the system's library on purpose.
would_shadow() {
  [ "$SYSTEM_LIBBZ2" = no ] && [ "$SYSTEM" != windows ] && is_searched "$1" || return 1
  case $(plain_path "$1") in
    /usr/local/*) ;;
    *) [ -z "$(plain_path "/$DESTDIR")" ] ;;
  esac
}

# Sets these folders, without DESTDIR:
#   libdir, includedir   the files that have stock's names, and quickbz2.h
#   private              a folder with no other library in it, for the launcher to put on the search path
#   public               quickbz2.pc and the CMake package, which no build finds unless it asks for them
# and run_path, which says whether a program needs one to find the library.
choose_folders() {
  libdir=${LIBDIR%/} includedir=${INCLUDEDIR%/}
  ! would_shadow "$libdir" || libdir=$libdir/quickbz2
  ! would_shadow "$includedir" || includedir=$includedir/quickbz2
  private=$libdir/quickbz2 public=$libdir run_path=yes
  case $libdir in
    */quickbz2)
      private=$libdir
      ! is_searched "${libdir%/*}" || public=${libdir%/*}
      ;;
  esac
  # Not every system's loader searches /usr/local.
  case $libdir in
    /usr/local/*) ;;
    *) ! is_searched "$libdir" || run_path=no ;;
  esac
}
