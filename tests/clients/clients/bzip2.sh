# shellcheck shell=bash
# The bzip2 program: the BZFILE calls, 5,000 bytes at a time.

for name in empty small; do
  gives "$DATA/$name.bz2" bzip2 -c "$DATA/$name"
  gives "$DATA/$name" bzip2 -dc "$DATA/$name.bz2"
done
gives "$DATA/large-9.bz2" bzip2 -c "$DATA/large"
gives "$DATA/large" bzip2 -dc "$DATA/large-9.bz2"
gives "$DATA/large.bz2" bzip2 -sc "$DATA/large"
gives "$DATA/large" bzip2 -sdc "$DATA/large.bz2"
gives "$DATA/joined" bzip2 -dc "$DATA/joined.bz2"
gives "$DATA/large" bzip2 -dc "$DATA/junk.bz2"
succeeds bzip2 -tv "$DATA/joined.bz2" "$DATA/junk.bz2"

for name in cut.bz2 damaged.bz2 small; do
  fails bzip2 -t "$DATA/$name"
  fails bzip2 -dc "$DATA/$name"
done

# In place. -v shows the totals, and -vv the library's own line for each block.
cp "$DATA/large" copy
without_sort_traces() { "$@" 2>&1 | grep -v 'too repetitive'; }
succeeds without_sort_traces bzip2 -1 -vv copy
cat out
succeeds bzip2 -d -vv copy.bz2
cmp copy "$DATA/large"

to_full_disk() { "$@" >/dev/full; }
fails to_full_disk bzip2 -c "$DATA/large"

# Odd pieces with pauses between them.
trickle() {
  perl -e 'while (sysread STDIN, $_, 1 + 7919 * $n++ % 60000) { syswrite STDOUT, $_; select undef, undef, undef, 0.003 }'
}
through_slow_pipes() { trickle | "$@" | trickle; }
gives "$DATA/large.bz2" from "$DATA/large" through_slow_pipes bzip2 -2
gives "$DATA/joined" from "$DATA/joined.bz2" through_slow_pipes bzip2 -d
