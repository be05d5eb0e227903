%global private %{_libdir}/quickbz2
%global settings CARGO_PROFILE_RELEASE_DEBUG=true SONAME=libbz2.so.1 PREFIX=%{_prefix} BINDIR=%{_bindir} MANDIR=%{_mandir}

# The copy in the private folder must not satisfy another package's need for bzip2-libs.
%global __provides_exclude_from ^%{private}/
%global __requires_exclude ^libbz2\\.so

Name:           quickbz2
Version:        1.0.0
Release:        1%{?dist}
Summary:        Fast, memory-safe replacement for libbz2
# `make notices` writes the licence and the bundled crates from Cargo.lock.
License:        (Apache-2.0 OR MIT) AND MIT
Provides:       bundled(crate(bitflags)) = 2.13.2
Provides:       bundled(crate(console)) = 0.16.8
Provides:       bundled(crate(fastrand)) = 2.5.0
Provides:       bundled(crate(lexopt)) = 0.3.2
Provides:       bundled(crate(libc)) = 0.2.191
Provides:       bundled(crate(linux-raw-sys)) = 0.12.1
Provides:       bundled(crate(once_cell)) = 1.21.4
Provides:       bundled(crate(rustix)) = 1.1.6
Provides:       bundled(crate(tempfile)) = 3.27.0
Source0:        quickbz2-%{version}.tar.gz
BuildRequires:  cargo >= 1.89, rust >= 1.89, make, gcc, binutils, util-linux, gawk, diffutils

%description
quickbz2 has the interface of libbz2 1.0.8 and writes the same bytes. This
package holds the library, in a private folder; quickbz2-run, which runs one
program on it; and quickbz2, a parallel replacement for the bzip2 program.

%package devel
Summary:        Development files for quickbz2
Requires:       %{name}%{?_isa} = %{version}-%{release}

%description devel
The headers and the static library, in private folders. Builds find them as
quickbz2, with pkg-config or CMake.

%package compat
Summary:        quickbz2 in place of bzip2-libs
Provides:       bzip2-libs = 1.0.8
Provides:       bzip2-libs%{?_isa} = 1.0.8
Conflicts:      bzip2-libs%{?_isa}
Obsoletes:      bzip2-libs < 1.0.9

%description compat
This package takes the place of bzip2-libs, so every program that links libbz2
runs on quickbz2.

%package compat-devel
Summary:        quickbz2 in place of bzip2-devel
Requires:       %{name}-compat%{?_isa} = %{version}-%{release}
Provides:       bzip2-devel = 1.0.8
Provides:       bzip2-devel%{?_isa} = 1.0.8
Conflicts:      bzip2-devel%{?_isa}
Obsoletes:      bzip2-devel < 1.0.9

%description compat-devel
This package takes the place of bzip2-devel. A package that is built against it
installs with either library, unless it uses quickbz2's own calls.

%package default
Summary:        Makes quickbz2 the system's libbz2
Requires:       %{name}%{?_isa} = %{version}-%{release}

%description default
While this package is installed, every program that links libbz2 runs on
quickbz2. The system's libbz2 stays in place, and is used again as soon as this
package is removed.

%package bzip2
Summary:        Makes quickbz2 the system's bzip2 program
Requires:       %{name}%{?_isa} = %{version}-%{release}
Requires:       coreutils, diffutils, grep, sed
Suggests:       less
Provides:       bzip2 = 1.0.8
Provides:       bzip2%{?_isa} = 1.0.8
Conflicts:      bzip2

%description bzip2
This package takes the place of the bzip2 package: bzip2, bunzip2, bzcat and
bzip2recover become quickbz2, and bzgrep, bzdiff and bzmore use it.

%prep
%setup -q

%build
%{?set_build_flags}
# make takes the source folder out of the debug information, but rpm needs it there to collect the sources.
export RUSTFLAGS="${RUSTFLAGS-} --remap-path-prefix=$PWD=$PWD --remap-path-prefix=$PWD/vendor=vendor"
make %{settings}

%install
# With RUSTFLAGS set, make would build again.
unset RUSTFLAGS
make install %{settings} DESTDIR=%{buildroot} PROGRAM=no STATIC_LIBRARY=no LIBDIR=%{_libdir} INCLUDEDIR=%{_includedir}
rm -r %{buildroot}%{private} %{buildroot}%{_libdir}/libquickbz2.so
make install %{settings} DESTDIR=%{buildroot} STOCK_NAMES=yes LIBDIR=%{private} INCLUDEDIR=%{_includedir}/quickbz2
# These go with the licences instead.
rm -r %{buildroot}%{_datadir}/doc
mkdir -p %{buildroot}%{_sysconfdir}/ld.so.conf.d
echo %{private} >%{buildroot}%{_sysconfdir}/ld.so.conf.d/00-quickbz2-%{_arch}.conf

%check
unset RUSTFLAGS
make check %{settings}

%post default -p /sbin/ldconfig

%postun default -p /sbin/ldconfig

%files
%license LICENSE-APACHE LICENSE-MIT packaging/THIRD-PARTY-NOTICES
%doc CHANGELOG.md docs/*
%{_bindir}/quickbz2
%{_bindir}/quickbz2-run
%{_mandir}/man1/quickbz2.1*
%{_mandir}/man1/quickbz2-run.1*
%{_datadir}/bash-completion
%{_datadir}/fish
%{_datadir}/zsh
%dir %{private}
%{private}/libbz2.so*

%files devel
%{_includedir}/quickbz2
%{private}/libbz2.a
%{private}/libquickbz2.*
%{private}/pkgconfig
%{_libdir}/cmake/quickbz2
%{_libdir}/pkgconfig/quickbz2.pc

%files compat
%license LICENSE-APACHE LICENSE-MIT packaging/THIRD-PARTY-NOTICES
%{_libdir}/libbz2.so.1*

%files compat-devel
%{_includedir}/bzlib.h
%{_includedir}/quickbz2.h
%{_libdir}/libbz2.so
%{_libdir}/pkgconfig/bzip2.pc

%files bzip2
%{_bindir}/bunzip2
%{_bindir}/bz*
%{_mandir}/man1/bunzip2.1*
%{_mandir}/man1/bz*

%files default
%{_sysconfdir}/ld.so.conf.d/00-quickbz2-%{_arch}.conf

%changelog
* Sat Jan 02 2027 quickbz2 maintainers <maintainers@quickbz2.invalid> - 1.0.0-1
- Version 1.0.0. See CHANGELOG.md.

* Mon Dec 21 2026 quickbz2 maintainers <maintainers@quickbz2.invalid> - 0.1.0-1
- First release.
