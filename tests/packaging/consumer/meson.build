# A project that takes quickbz2 through subprojects/quickbz2.wrap, which the test writes.
project('consumer', 'c', 'cpp', default_options: ['force_fallback_for=quickbz2'])

bzip2 = dependency('bzip2', version: '>= 1.0.8')
executable('round_trip', 'round_trip.c', dependencies: bzip2)
executable('whole_buffer', 'whole_buffer.cpp', dependencies: bzip2)
