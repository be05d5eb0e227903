# shellcheck shell=bash
# dpkg-deb, which reads through BZ2_bzdopen in a forked child.

make_deb sample.deb "$DATA/tree.tar.bz2"
succeeds dpkg-deb --contents sample.deb
succeeds dpkg-deb --fsys-tarfile sample.deb
succeeds dpkg-deb --extract sample.deb unpacked
diff -r unpacked/tree "$DATA/tree"

for name in cut damaged; do
  make_deb "$name.deb" "$DATA/$name.bz2"
  fails dpkg-deb --fsys-tarfile "$name.deb"
done
