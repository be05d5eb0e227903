# shellcheck shell=bash
# Info-ZIP, with bzip2 as the method for each member.

cp -a "$DATA/tree" .
succeeds zip -X -Z bzip2 -3 made.zip tree/large tree/small tree/empty
grep 'tree/large (bzipped' out
sha256sum made.zip
succeeds unzip -t made.zip
succeeds unzip made.zip -d unpacked
diff -r unpacked/tree tree

damage made.zip
fails unzip -t made.zip
