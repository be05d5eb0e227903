# shellcheck shell=sh
# shellcheck disable=SC2164 # callers set -e
# Installs the cross toolchains into $tools, each once. The Rust in PATH is left as it is.
# Users have rustup's targets. These tests need only Debian's archive and PyPI, so they take Debian's
# Rust, whose source package lets them build each target's standard library.
. packaging/lib.sh

tools=${CROSS_TOOLS:-build/cross/tools}
mkdir -p "$tools/bin" "$tools/done"
tools=$(cd "$tools" && pwd)

# once STEP [ARGUMENT]: runs STEP unless an earlier run finished it. Runs that overlap take turns.
once() {
  finished=$tools/done/$1${2:+-$2}
  [ -e "$finished" ] || (
    flock 9
    [ ! -e "$finished" ] || exit 0
    echo "cross tools: $*" >&2
    make_scratch
    "$@" >&2 9<&-
    touch "$finished"
  ) 9<"$tools/done"
}

# wrapper NAME LINE: makes a one-line script in $tools/bin.
wrapper() {
  printf '#!/bin/sh\n%s\n' "$2" | put 755 "$tools/bin/$1"
}

# The packages are unpacked, not installed: they would conflict with any other Rust from Debian.
unpack_rust() {
  cd "$scratch"
  apt-cache show rustc-web >/dev/null 2>&1 || apt-get update -qq
  runtime=$(apt-cache depends libstd-rust-web-dev | awk '$1 == "Depends:" { print $2 }')
  apt-get download -qq -o APT::Sandbox::User=root \
    rustc-web cargo-web rust-web-clippy libstd-rust-web-dev "$runtime" rust-web-src
  cd "$OLDPWD"
  dpkg-deb --field "$scratch"/rustc-web_*.deb Version >"$tools/rust-version"
  for package in "$scratch"/*.deb; do
    dpkg-deb --field "$package" Depends
  done | tr , '\n' | awk '$1 ~ /^lib/ && $1 !~ /rust|-dev$/ { print $1 }' | xargs packaging/need
  for package in "$scratch"/*.deb; do
    dpkg-deb --fsys-tarfile "$package" |
      tar -C "$tools" -x --no-wildcards-match-slash --exclude='./usr/src/*/src' --exclude='./usr/src/*/compiler'
  done
  driver=$(dirname "$tools"/usr/lib/*/librustc_driver-*.so)
  for program in cargo cargo-clippy clippy-driver rustc rustdoc; do
    wrapper $program "LD_LIBRARY_PATH='$driver' exec '$tools/usr/bin/$program' \"\$@\""
  done
}

# build_std TRIPLE: puts the standard library where rustup would. As there, it is built to unwind.
# It is not optimised, which halves the minute or two that this takes.
build_std() {
  cd "$scratch"
  printf '%s\n' '[package]' 'name = "empty"' 'edition = "2024"' '[lib]' 'path = "lib.rs"' \
    '[profile.release]' 'opt-level = 0' >Cargo.toml
  echo '#![no_std]' >lib.rs
  env -i PATH="$tools/bin:$PATH" HOME="$HOME" RUSTC_BOOTSTRAP=1 RUSTFLAGS='-Cembed-bitcode=yes -Awarnings' \
    cargo build --quiet --release --target "$1" -Zbuild-std=std,panic_abort,panic_unwind,test \
    -Zbuild-std-features=panic-unwind
  rm "target/$1/release/deps"/libempty-*
  mkdir -p "$tools/usr/lib/rustlib/$1/lib"
  cp "target/$1/release/deps"/*.rlib "$tools/usr/lib/rustlib/$1/lib"
}

# fetch_std ARCHITECTURE: Debian has built this one. The system's own package lists do not change.
fetch_std() {
  cd "$scratch"
  mkdir -p lists/partial
  set -- -qq -o APT::Architectures="$1" -o APT::Sandbox::User=root -o Dir::State::Lists="$scratch/lists" \
    -o Dir::Cache="$scratch" -o APT::Architecture="$1"
  apt-get update "$@"
  apt-get download "$@" "libstd-rust-web-dev=$(cat "$tools/rust-version")"
  dpkg-deb --extract ./*.deb "$tools"
}
