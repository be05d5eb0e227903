// The same from C++, through quickbz2's own calls: sizes are size_t, and every core may work.
#include <quickbz2.h>

#include <iostream>
#include <string>
#include <vector>

int main() {
    const int level = 9, all_cpus = 0;
    const std::string text = "to be or not to be";
    std::vector<char> packed(qbz2_compress_bound(text.size()));
    std::string unpacked(text.size(), '\0');
    size_t packed_len = packed.size(), unpacked_len = unpacked.size();

    if (qbz2_compress(packed.data(), &packed_len, text.data(), text.size(), level, all_cpus) != BZ_OK ||
        qbz2_decompress(&unpacked[0], &unpacked_len, packed.data(), packed_len, all_cpus) != BZ_OK ||
        unpacked != text) {
        std::cerr << "the round trip failed\n";
        return 1;
    }
    std::cout << BZ2_bzlibVersion() << '\n';
}
