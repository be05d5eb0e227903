# A project that takes quickbz2 through subprojects/quickbz2.wrap, which the test writes.
project('consumer', 'c', 'cpp', default_options: ['force_fallback_for=quickbz2'])

bzip2 = dependency('bzip2', version: '>= 1.0.8')
executable('round_trip', 'round_trip.c', dependencies: bzip2)
executable('whole_buffer', 'whole_buffer.cpp', dependencies: bzip2)

# These two reach bzip2 only through another library.
executable('via_archive', 'via_archive.c', dependencies: [dependency('libarchive'), bzip2])
boost = meson.get_compiler('cpp').find_library('boost_iostreams')
executable('via_boost', 'via_boost.cpp', dependencies: [dependency('quickbz2', version: '>= 1.0'), boost])
