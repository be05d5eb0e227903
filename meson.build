# For use as a subproject, which provides dependency('bzip2') and dependency('quickbz2'). See docs/linking.md.
project('quickbz2', 'c', license: 'MIT OR Apache-2.0', meson_version: '>= 0.57',
  default_options: ['default_library=static'])

subdir('packaging/meson')
meson.override_dependency('bzip2', bzip2_dep)
meson.override_dependency('quickbz2', quickbz2_dep)
