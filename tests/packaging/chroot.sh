# shellcheck shell=sh
# Debian chroots for the tests that take TARBALL and CHROOTS as arguments. Two are made once and
# kept: $base is a minimal system, and $builder adds Debian's Rust.
. tests/packaging/lib.sh

tarball=$1 base=$2/base builder=$2/builder
suite=bookworm

# in_chroot ROOT COMMAND...: /proc is mounted in a private namespace, so it goes with the command.
in_chroot() {
  root=$1
  shift
  # shellcheck disable=SC2016 # the inner shell expands these
  unshare --mount sh -ec 'mount -t proc proc "$1/proc"; exec chroot "$@"' sh "$root" \
    env -i PATH=/usr/sbin:/usr/bin HOME=/root LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
    ${http_proxy:+"http_proxy=$http_proxy"} "$@"
}

# in_source COMMAND...: runs COMMAND in the builder, at the top of the unpacked tarball.
in_source() {
  in_chroot "$builder" env --chdir=/work/source "$@"
}

[ "$(id -u)" = 0 ] || die 'a chroot needs root'

if [ ! -d "$base" ]; then
  packaging/need debootstrap
  echo "Installing Debian $suite in $base"
  rm -rf "$base.new"
  mkdir -p "$base.new"
  unshare --mount debootstrap --variant=minbase "$suite" "$base.new" >/dev/null
  # Debian keeps its recent Rust, rustc-web, in the security archive.
  sed -n "s|^deb \(.*\) $suite main|deb \1-security $suite-security main|p" \
    "$base.new/etc/apt/sources.list" >"$base.new/etc/apt/sources.list.d/security.list"
  mv "$base.new" "$base"
fi
if [ ! -d "$builder" ]; then
  rm -rf "$builder.new"
  cp -a "$base" "$builder.new"
  mv "$builder.new" "$builder"
fi

# The files get today's date, or Cargo could take them for those of the last run.
rm -rf "$builder/work"
mkdir -p "$builder/work/source"
tar -C "$builder/work/source" --strip-components=1 --touch -xf "$tarball"
in_source packaging/need build-essential rustc-web cargo-web
