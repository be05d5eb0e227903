// Passes standard input through Boost.Iostreams. Usage: boost_filter compress|decompress|small
#include <boost/iostreams/copy.hpp>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filtering_streambuf.hpp>
#include <iostream>
#include <string>

namespace io = boost::iostreams;

// Boost hands libbz2 allocation callbacks only for an allocator other than the standard one.
template <typename T> struct OwnAllocator : std::allocator<T> {
    template <typename Other> struct rebind {
        using other = OwnAllocator<Other>;
    };
};

int main(int argc, char **argv) {
    const std::string way = argc > 1 ? argv[1] : "";
    io::filtering_istreambuf source;
    if (way == "compress")
        source.push(io::basic_bzip2_compressor<OwnAllocator<char>>(2));
    else
        source.push(io::basic_bzip2_decompressor<OwnAllocator<char>>(way == "small"));
    source.push(std::cin);
    try {
        io::copy(source, std::cout);
    } catch (const io::bzip2_error &error) {
        std::cerr << "bzip2 error " << error.error() << '\n';
        return 1;
    }
}
