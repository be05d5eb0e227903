# shellcheck shell=sh
# How packaging/compile/build runs Cargo. That script sets $build and $target_dir.
# shellcheck disable=SC2154

# cargo_on MANIFEST SUBCOMMAND ARGUMENT...: runs Cargo with the user's CARGO_FLAGS, which are split into
# words as a recipe of make would split them. Descriptor 9, the build's lock, is kept from Cargo, since a
# server that it starts, such as sccache, would hold the lock for ever.
cargo_on() {
  manifest=$1 subcommand=$2
  shift 2
  case " ${CARGO_FLAGS-} " in
    *' --profile'[\ =]* | *' --release '*) ;;
    *) set -- --release "$@" ;;
  esac
  eval "set -- ${CARGO_FLAGS-}" '"$@"'
  run_cargo "$subcommand" --manifest-path "$manifest" --target-dir "$target_dir" "$@" 9>&-
}

# choose_workspace PROGRAM: sets $workspace, the folder whose Cargo.toml is built.
# Without a lock file, Cargo would look for every crate that any test or system needs. So a packager
# who has removed it gets a copy of the source whose manifests name only what this build compiles.
choose_workspace() {
  workspace=$(pwd -P) locked=--locked
  case " ${CARGO_FLAGS-} " in *' --locked '*) locked= ;; esac
  [ ! -e Cargo.lock ] || return 0
  workspace=$(cd "$build/obj" && pwd -P)/source locked=
  rm -rf "$workspace"
  mkdir -p "$workspace/crates" "$workspace/packaging/compile"
  cp -Rp Cargo.toml build.rs src "$workspace"
  cp -p packaging/compile/symbols.map "$workspace/packaging/compile"
  cp -Rp crates/core "$workspace/crates"
  [ "$1" = no ] || cp -Rp crates/quickbz2 crates/cli "$workspace/crates"
  packaging/compile/trim-manifests "$workspace" "$SYSTEM"
}

# Sets $target, $rustflags, and $linker, which is a shell command. A linker that Cargo is configured
# with is meant for that target, and so wins over $CC.
ask_cargo() {
  answers=$(cd "$build/obj" && pwd)
  (
    export QUICKBZ2_ANSWERS="$answers" QUICKBZ2_WORKSPACE="$workspace" CARGO_TERM_QUIET=true
    cargo_on packaging/compile/probe/Cargo.toml check
  )
  target=$(cat "$answers/target") rustflags=$(cat "$answers/rustflags")
  linker=$(sed "s/'/'\\\\''/g; s/.*/'&'/" "$answers/linker")
  linker=${linker:-${CC-}}
  # On Linux, link-driver is always needed, for the symbol versions.
  [ "$SYSTEM" != linux ] || linker=${linker:-cc}
  [ "$(CARGO_BUILD_TARGET=$target sh -c '. packaging/lib.sh && echo "$SYSTEM $DEFAULT_SONAME"')" = "$SYSTEM $DEFAULT_SONAME" ] ||
    die "Cargo builds for $target, whose files have other names. Give make CARGO_BUILD_TARGET=$target"
}

# compile PACKAGE FILE CARGO_OPTION [RUSTC_OPTION...]: prints the folder in which Cargo has put FILE.
compile() {
  package=$1 file=$2 option=$3
  shift 3
  if [ -n "$linker" ] && [ "$SYSTEM" = windows ]; then
    # A rustc that runs on Windows cannot start a script.
    eval "set -- -Clinker=$linker" '"$@"'
  elif [ -n "$linker" ]; then
    set -- -Clinker="$PWD/packaging/compile/link-driver" -Clink-arg=--link-with="$linker" "$@"
  fi
  own_options=$#
  eval 'set -- "$@"' "${LDFLAGS-}"
  for argument; do
    shift
    [ $((own_options -= 1)) -ge 0 ] || argument=-Clink-arg=$argument
    set -- "$@" "$argument"
  done
  export CARGO_ENCODED_RUSTFLAGS="$rustflags"
  cargo_on "$workspace/Cargo.toml" rustc ${locked:+"$locked"} --package "$package" "$option" \
    --message-format=json-render-diagnostics -- "$@" >"$build/obj/messages"
  # The path is a JSON string, in which a backslash escapes a quote or another backslash.
  sed -En '/"reason":"compiler-artifact"/s/.*"filenames":\[(.*",)?"(([^"\\]|\\.)*)(\/|\\\\)'"$file"'".*/\2/p' \
    "$build/obj/messages" | sed 's/\\\(.\)/\1/g' | grep . || die "Cargo did not say where it put $file"
}
