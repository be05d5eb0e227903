# Defines bzip2_dep and quickbz2_dep, and has packaging/compile/subproject build their library.

compiler = meson.get_compiler('c')
if compiler.get_argument_syntax() == 'msvc'
  error('With MSVC, build quickbz2 with Cargo: see docs/platforms.md.')
endif

cargo = find_program('cargo', native: true, required: false)
rust_target = meson.get_external_property('rust_target', '')
settings = ['CARGO=' + (cargo.found() ? cargo.full_path() : 'cargo'), 'CARGO_BUILD_TARGET=' + rust_target]
if rust_target != ''
  settings += 'TARGET_LINKER=' + compiler.cmd_array()[0]
  foreach tool : ['ld', 'ar', 'nm', 'objcopy', 'dlltool']
    path = run_command(compiler.cmd_array(), '-print-prog-name=' + tool, check: true).stdout().strip()
    settings += tool.to_upper() + '=' + path
  endforeach
elif meson.is_cross_build()
  error('To cross-compile quickbz2, give Rust\'s name for the target as rust_target, in the cross file\'s [properties].')
endif
subproject_command = [find_program('env', native: true), settings, 'sh', files('../compile/subproject')]

names = run_command(subproject_command, 'names', check: false)
if names.returncode() != 0
  error(names.stderr().strip())
endif
names = names.stdout().split()
version = names[0]
soname = names[1]
linked = names[2]

# Cargo decides what is stale, so this always runs. Files that do not change keep their dates.
libraries = custom_target('quickbz2',
  output: ['libbz2.a', linked] + (soname == linked ? [] : soname),
  command: [subproject_command, 'build', '@OUTDIR@', get_option('debug') ? 'yes' : 'no'],
  build_always_stale: true)

# A program may reach bzip2 only through another library, such as libarchive. Without these flags the
# linker would then drop ours, and the program would run on the system's libbz2.
is_static = get_option('default_library') == 'static'
keep = []
if is_static and host_machine.system() == 'linux'
  keep = ['-Wl,-u,qbz2_strerror'] + compiler.get_supported_link_arguments('-Wl,--export-dynamic-symbol=BZ2_*')
elif not is_static and host_machine.system() in ['linux', 'freebsd']
  keep = ['-L' + meson.current_build_dir(), '-Wl,--push-state,--no-as-needed,-lquickbz2,--pop-state']
endif

quickbz2_dep = declare_dependency(
  version: version,
  include_directories: include_directories('../../include'),
  link_with: libraries[is_static ? 0 : 1],
  link_args: keep,
  dependencies: host_machine.system() == 'windows' ? [] : dependency('threads'))
bzip2_dep = declare_dependency(version: '1.0.8', dependencies: quickbz2_dep)
