# Linking through CMake's own FindBZip2:
#   cmake -B build -DCMAKE_PREFIX_PATH=/opt/quickbz2 && cmake --build build

cmake_minimum_required(VERSION 3.13)
project(linking C CXX)

find_package(BZip2 1.0.8 REQUIRED)

add_executable(round_trip round_trip.c)
target_link_libraries(round_trip PRIVATE BZip2::BZip2)

add_executable(whole_buffer whole_buffer.cpp)
target_link_libraries(whole_buffer PRIVATE BZip2::BZip2)
