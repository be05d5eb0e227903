# shellcheck shell=bash
# CPython: its own test suite, whose inputs are small, then files of many blocks.

python3 -m test -v test_bz2 >suite 2>&1 || { cat suite && false; }
grep -E ' \.\.\. (ok|skipped)' suite

filter() { python3 "$PROGRAMS/bz2_filter.py" "$@"; }
gives "$DATA/large.bz2" from "$DATA/large" filter compress
for way in one-shot file limited; do
  gives "$DATA/joined" from "$DATA/joined.bz2" filter "$way"
  for name in cut damaged bad-end; do
    fails from "$DATA/$name.bz2" filter "$way"
  done
done
gives "$DATA/large" from "$DATA/junk.bz2" filter file
succeeds from "$DATA/cut.bz2" filter packets
fails from "$DATA/bad-end.bz2" filter packets
