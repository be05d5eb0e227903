# shellcheck shell=bash
# GnuPG, which compresses inside its packets. A fixed clock makes them repeatable.

pgp() { gpg --homedir . --batch --quiet --no-autostart --no-permission-warning --faked-system-time '1000000000!' "$@"; }
store() { pgp --compress-algo bzip2 --output - "$@"; }

for level in 1 9; do
  succeeds store --bzip2-compress-level "$level" --store "$DATA/large"
  mv out stored.gpg
  gives "$DATA/large" pgp --decrypt stored.gpg
done
gives "$DATA/large" pgp --bzip2-decompress-lowmem --decrypt stored.gpg

secret=(--pinentry-mode loopback --passphrase sample --no-symkey-cache --s2k-count 65536)
store "${secret[@]}" --bzip2-compress-level 2 --symmetric "$DATA/large" >encrypted.gpg
gives "$DATA/large" pgp "${secret[@]}" --decrypt encrypted.gpg

damage stored.gpg
fails pgp --decrypt stored.gpg
