# shellcheck shell=bash
# apt, confined to this folder: it publishes a repository whose index is bzip2 only, and updates from it.

mkdir -p repository root/etc/apt/{apt.conf.d,preferences.d,sources.list.d} root/var/{lib/apt/lists,cache/apt}
: >root/status
echo "deb [trusted=yes] file:$PWD/repository ./" >root/etc/apt/sources.list
cat >apt.conf <<END
Dir "$PWD/root";
Dir::State::status "$PWD/root/status";
APT::Sandbox::User "$(id -un)";
END
export APT_CONFIG=$PWD/apt.conf

make_deb repository/sample.deb "$DATA/tree.tar.bz2"
cat >archive.conf <<END
Dir { ArchiveDir "$PWD/repository"; CacheDir "$PWD"; };
Default { Packages::Compress "bzip2"; Contents::Compress "bzip2"; };
BinDirectory "." { Packages "Packages"; Contents "Contents"; };
END
(cd repository && apt-ftparchive -qq generate ../archive.conf)
sha256sum repository/*.bz2
succeeds /usr/lib/apt/apt-helper cat-file repository/Contents.bz2
grep tree/large out

# An index of several blocks.
/usr/lib/apt/apt-helper cat-file repository/Packages.bz2 >stanza
perl -0777 -ne 'for my $n (1 .. 3000) { print s/^Package: sample/$&$n/r }' stanza >repository/Packages
bzip2 -2kf repository/Packages
apt-ftparchive release repository >Release
mv Release repository
rm repository/Packages
succeeds apt-get -qq update
succeeds apt-cache dumpavail
[ "$(grep -c '^Package: sample' out)" = 3000 ]

gives "$DATA/large" /usr/lib/apt/apt-helper cat-file "$DATA/large.bz2"
fails /usr/lib/apt/apt-helper cat-file "$DATA/damaged.bz2"
