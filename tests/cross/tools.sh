# shellcheck shell=sh
# shellcheck disable=SC2164 # callers set -e
# Installs the cross toolchains into $tools, each once. The Rust in PATH is left as it is.
# Users have rustup's targets. These tests need only Debian's archive and PyPI, so they take Debian's
# Rust, whose source package lets them build each target's standard library.
. packaging/lib.sh

LLVM=22
LLVM_BIN=/usr/lib/llvm-$LLVM/bin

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

# download [OPTION...] PACKAGE...: fetches Debian packages into $scratch.
download() {
  (cd "$scratch" && apt-get download -qq -o APT::Sandbox::User=root "$@")
}

# The packages are unpacked, not installed: they would conflict with any other Rust from Debian.
unpack_rust() {
  apt-cache show rustc-web >/dev/null 2>&1 || apt-get update -qq
  download rustc-web cargo-web rust-web-clippy rust-web-src libstd-rust-web-dev \
    "$(apt-cache depends libstd-rust-web-dev | awk '$1 == "Depends:" { print $2 }')"
  dpkg-deb --field "$scratch"/rustc-web_*.deb Version >"$tools/rust-version"
  for package in "$scratch"/*.deb; do
    dpkg-deb --field "$package" Depends
  done | tr , '\n' | awk '$1 ~ /^lib/ && $1 !~ /rust|-dev$/ { print $1 }' | xargs packaging/need
  for package in "$scratch"/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -C "$tools" -x --no-wildcards-match-slash \
      --exclude='./usr/src/*/src' --exclude='./usr/src/*/compiler'
  done
  driver=$(dirname "$tools"/usr/lib/*/librustc_driver-*.so)
  for program in cargo cargo-clippy clippy-driver rustc rustdoc; do
    wrapper $program "LD_LIBRARY_PATH='$driver' exec '$tools/usr/bin/$program' \"\$@\""
  done
}

# build_std TRIPLE: puts the standard library where rustup would. As there, it is built to unwind.
# It is not optimised, which halves the minute or two that this takes. The exception is
# compiler_builtins: LTO leaves it out, so it must come as in rustup, an object for each function.
build_std() {
  cd "$scratch"
  printf '%s\n' '[package]' 'name = "empty"' 'edition = "2024"' '[lib]' 'path = "lib.rs"' \
    '[profile.release]' 'opt-level = 0' \
    '[profile.release.package.compiler_builtins]' 'opt-level = 3' 'codegen-units = 10000' >Cargo.toml
  echo '#![no_std]' >lib.rs
  env -i PATH="$tools/bin:$PATH" HOME="$HOME" RUSTC_BOOTSTRAP=1 RUSTFLAGS='-Cembed-bitcode=yes -Awarnings' \
    cargo build --quiet --release --target "$1" -Zbuild-std=std,panic_unwind,test \
    -Zbuild-std-features=panic-unwind
  rm "target/$1/release/deps"/libempty-* "target/$1/release/deps"/libpanic_abort-*
  mkdir -p "$tools/usr/lib/rustlib/$1/lib"
  cp "target/$1/release/deps"/*.rlib "$tools/usr/lib/rustlib/$1/lib"
  build_panic_abort "$1"
}

# The one crate that must not be built to unwind.
build_panic_abort() {
  RUSTC_BOOTSTRAP=1 "$tools/bin/rustc" --target "$1" --edition 2024 --crate-type rlib --crate-name panic_abort \
    -Cpanic=abort -Cembed-bitcode=yes -Zforce-unstable-if-unmarked -Awarnings \
    --out-dir "$tools/usr/lib/rustlib/$1/lib" "$tools/usr/lib/rustlib/src/rust/library/panic_abort/src/lib.rs"
}

# On 32-bit MinGW these two objects enclose every link, and register its unwinding tables.
build_startup_objects() {
  for name in rsbegin rsend; do
    RUSTC_BOOTSTRAP=1 "$tools/bin/rustc" --target "$1" --emit obj -Awarnings \
      -o "$tools/usr/lib/rustlib/$1/lib/$name.o" "$tools/usr/lib/rustlib/src/rust/library/rtstartup/$name.rs"
  done
}

# unpack_foreign ARCHITECTURE FOLDER PACKAGE...: the system's own package lists do not change.
unpack_foreign() {
  options="-o APT::Architecture=$1 -o APT::Architectures=$1" folder=$2
  shift 2
  mkdir -p "$scratch/lists/partial"
  # shellcheck disable=SC2086 # one word per option
  {
    apt-get update -qq -o APT::Sandbox::User=root $options -o Dir::State::Lists="$scratch/lists" -o Dir::Cache="$scratch"
    download $options -o Dir::State::Lists="$scratch/lists" -o Dir::Cache="$scratch" "$@"
  }
  for package in "$scratch"/*.deb; do
    dpkg-deb --extract "$package" "$folder"
  done
}

# fetch_std ARCHITECTURE: Debian has built this one.
fetch_std() {
  unpack_foreign "$1" "$tools" "libstd-rust-web-dev=$(cat "$tools/rust-version")"
}

# Installing it would add an architecture to the system, and a hundred libraries that no test needs.
unpack_wine32() {
  unpack_foreign i386 "$tools/wine32" wine wine32 libwine
  mkdir -p "$tools/wine32/bin"
  ln -sf ../usr/lib/wine/wine "$tools/wine32/bin/wine"
  ln -sf ../usr/lib/wine/wineserver32 "$tools/wine32/bin/wineserver"
  # Debian's script of this name starts the system's server.
  ln -sf wineserver32 "$tools/wine32/usr/lib/wine/wineserver"
  # Installing would have given it this.
  mkdir -p "$WINEPREFIX/drive_c/windows/system32"
  cp /usr/i686-w64-mingw32/lib/zlib1.dll "$WINEPREFIX/drive_c/windows/system32"
}

# What rustup ships for static programs on musl: the C runtime, libc and LLVM's unwinder.
gather_musl_runtime() {
  runtime=$tools/usr/lib/rustlib/x86_64-unknown-linux-musl/lib/self-contained
  mkdir -p "$runtime"
  cp /usr/lib/x86_64-linux-musl/*.o /usr/lib/x86_64-linux-musl/libc.a \
    "$(dirname "$(cc -print-libgcc-file-name)")"/crt[be]*.o "$runtime"
  download "libunwind-$LLVM-dev"
  dpkg-deb --extract "$scratch"/*.deb "$scratch"
  # Debian builds it for glibc. It prints only when it is about to abort, or is asked to trace.
  objcopy --redefine-sym __fprintf_chk=abort "$scratch/usr/lib/llvm-$LLVM/lib/libunwind.a" "$runtime/libunwind.a"
  # musl-gcc would give a static position-independent program a loader.
  wrapper musl-link 'case " $* " in *" -static-pie "*) exec cc "$@" ;; *) exec musl-gcc "$@" ;; esac'
}

# Zig carries a Clang, and the headers and library stubs of macOS and FreeBSD.
install_zig() {
  packaging/need python3-pip
  python3 -m pip install --quiet --upgrade --root-user-action=ignore --target "$tools/zig" ziglang==0.15.2
  zig=$tools/zig/ziglang sdk=$tools/macos-sdk
  # rustup ships this, and rustc strips for macOS with it.
  wrapper rust-objcopy "exec $LLVM_BIN/llvm-objcopy \"\$@\""
  wrapper freebsd-cc "ZIG_GLOBAL_CACHE_DIR='$tools/zig/cache' exec '$PWD/tests/cross/freebsd-cc' '$zig/zig' \"\$@\""

  # LLD takes the options of Apple's linker, some of which Zig's own would pass over in silence.
  mkdir -p "$sdk/usr/lib"
  ln -sfn "$zig/lib/libc/include/any-macos-any" "$sdk/usr/include"
  for name in System c m dl pthread iconv; do
    cp "$zig/lib/libc/darwin/libSystem.tbd" "$sdk/usr/lib/lib$name.tbd"
  done
  for machine in arm64 x86_64; do
    wrapper macos-$machine-cc "exec '$zig/zig' clang -target $machine-apple-macos11 -isysroot '$sdk' \
      -isystem '$zig/lib/include' -Qunused-arguments -fuse-ld=lld -B$LLVM_BIN \"\$@\""
  done
}

# Wine 8 lacks bcryptprimitives.dll, which every program with Rust's `std` imports.
prepare_wine() {
  wine wineboot --init
  wineserver --wait
  $CC -shared tests/cross/bcryptprimitives.c -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
}
