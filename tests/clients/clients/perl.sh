# shellcheck shell=bash
# Perl's IO::Compress, which also checks the library's version string when it loads.

filter() { perl "$PROGRAMS/bz2_filter.pl" "$@"; }
gives "$DATA/large.bz2" from "$DATA/large" filter compress
succeeds from "$DATA/large" filter flushing
mv out flushed.bz2
gives "$DATA/large" from flushed.bz2 filter uncompress
gives "$DATA/joined" from "$DATA/joined.bz2" filter uncompress
gives "$DATA/joined" from "$DATA/joined.bz2" filter small
succeeds from "$DATA/junk.bz2" filter trailing
cmp out <(cat "$DATA/large" && echo 'not a bzip2 stream')
fails from "$DATA/cut.bz2" filter uncompress
for name in damaged bad-end; do
  fails from "$DATA/$name.bz2" filter uncompress
done
