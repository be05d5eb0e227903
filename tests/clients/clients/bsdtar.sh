# shellcheck shell=bash
# libarchive: as a filter around tar, and inside 7-Zip archives.

succeeds bsdtar -cjf made.tar.bz2 --format=ustar -C "$DATA" tree
sha256sum made.tar.bz2
succeeds bsdtar -cf made.7z --format=7zip --options=compression=bzip2 -C "$DATA" tree
for archive in made.tar.bz2 made.7z "$DATA/tree.tar.bz2"; do
  succeeds bsdtar -xf "$archive"
  diff -r tree "$DATA/tree"
  rm -r tree
done

gives "$DATA/joined" bsdcat "$DATA/joined.bz2"
gives "$DATA/large" bsdcat "$DATA/junk.bz2"
fails bsdcat "$DATA/cut.bz2"
fails bsdcat "$DATA/damaged.bz2"
fails bsdcat "$DATA/bad-end.bz2"
gives "$DATA/small" bsdtar -xqOf "$DATA/start.tar.bz2" small
fails bsdtar -xOf "$DATA/start.tar.bz2"
