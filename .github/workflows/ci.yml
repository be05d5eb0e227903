name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    # The checks take their tools from Debian 12's archive. Some trace a process.
    container:
      image: rust:1-bookworm
      options: --init --cap-add SYS_PTRACE
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - run: git config --global --add safe.directory "$PWD" && rustup component add clippy rustfmt
      - run: .ci/run

  arm:
    runs-on: ubuntu-24.04-arm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - run: make test

  macos:
    runs-on: macos-15
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - run: make && c-tests/run
      - run: cargo test --locked --package quickbz2-core --package quickbz2
      - name: The program keeps extended attributes
        run: |
          cp Cargo.lock sample && xattr -w user.note kept sample
          build/bin/quickbz2 sample && build/bin/quickbz2 -d sample.bz2
          cmp sample Cargo.lock && test "$(xattr -p user.note sample)" = kept

  windows:
    runs-on: windows-2025
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - run: cargo build --locked --release
      - run: cargo test --locked --package quickbz2-core --package quickbz2
      - name: The program gives a file back
        shell: bash
        run: target/release/quickbz2 -c Cargo.lock | target/release/quickbz2 -d | cmp - Cargo.lock

  python:
    runs-on: ubuntu-24.04
    container:
      image: rust:1-bookworm
      options: --init
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - run: git config --global --add safe.directory "$PWD" && rustup target add x86_64-unknown-linux-musl
      - run: make wheels
      - uses: actions/upload-artifact@v7
        with:
          name: wheels
          path: build/python/wheels/*.whl
          if-no-files-found: error
      - run: make test-recipes test-spark
