// Reaches bzip2 only through Boost.Iostreams, and prints what it has compressed and decompressed.
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filtering_streambuf.hpp>

#include <iostream>
#include <sstream>

int main() {
    std::istringstream text("round trip\n");
    boost::iostreams::filtering_istreambuf chain;
    chain.push(boost::iostreams::bzip2_decompressor());
    chain.push(boost::iostreams::bzip2_compressor());
    chain.push(text);
    std::cout << &chain;
}
