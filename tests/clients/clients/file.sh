# shellcheck shell=bash
# file -z, which decodes the start of a file and abandons the stream.

succeeds file -bz "$DATA/tree.tar.bz2"
grep 'tar archive.*bzip2 compressed' out
for name in empty small large large-9 joined junk cut damaged; do
  record file -bz "$DATA/$name.bz2"
  cat out
done
