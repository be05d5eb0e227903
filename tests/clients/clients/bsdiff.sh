# shellcheck shell=bash
# bsdiff writes three streams into one file. bspatch reads them side by side, some 8 bytes a call.

head -c 200000 "$DATA/large" >old
{ sed 's/the/THE/' old && tail -c 1500000 "$DATA/large"; } >new
succeeds bsdiff old new patch
sha256sum patch
succeeds bspatch old patched patch
cmp new patched

damage patch
fails bspatch old patched patch
