# shellcheck shell=bash
# PHP: the string functions, the zlib-style calls behind bzopen, and the stream filters.

# The filters' allocator counts against memory_limit, which leaves no room for a worker.
convert() {
  php -d display_errors=stderr -d log_errors=0 -d memory_limit=24M "$PROGRAMS/bz2_convert.php" "$@"
}
gives "$DATA/large.bz2" convert bzcompress "$DATA/large"
gives "$DATA/large-9.bz2" convert bzwrite "$DATA/large"
succeeds convert compress-filter "$DATA/large"
mv out filtered.bz2
for way in bzdecompress bzdecompress-small bzread wrapper decompress-filter; do
  gives "$DATA/large" convert "$way" filtered.bz2
done
gives "$DATA/joined" convert decompress-filter "$DATA"/{small,empty,large,small}.bz2
gives "$DATA/large" convert bzread "$DATA/junk.bz2"

# PHP takes some of these for success, so only the likeness to stock's outcome is checked.
for way in bzdecompress bzread decompress-filter; do
  record convert "$way" "$DATA/cut.bz2"
done
fails convert bzdecompress "$DATA/damaged.bz2"
fails convert bzread "$DATA/damaged.bz2"
