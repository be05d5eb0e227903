# shellcheck shell=bash
# Boost.Iostreams, which brings its own allocator.

filter() { "$DATA/boost_filter" "$@"; }
gives "$DATA/large.bz2" from "$DATA/large" filter compress
gives "$DATA/empty" from "$DATA/empty.bz2" filter decompress
gives "$DATA/joined" from "$DATA/joined.bz2" filter decompress
gives "$DATA/joined" from "$DATA/joined.bz2" filter small
for name in cut damaged junk; do
  fails from "$DATA/$name.bz2" filter decompress
done
