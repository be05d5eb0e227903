%global private %{_libdir}/quickbz2
%global settings CARGO_PROFILE_RELEASE_DEBUG=true SONAME=libbz2.so.1 \\\
  PREFIX=%{_prefix} LIBDIR=%{private} INCLUDEDIR=%{_includedir}/quickbz2

# The library is private: it must not satisfy another package's need for bzip2-libs.
%global __provides_exclude_from ^%{private}/
%global __requires_exclude ^libbz2\\.so

Name:           quickbz2
Version:        1.0.0
Release:        1%{?dist}
Summary:        Fast, memory-safe replacement for libbz2
# `make notices` writes the licence and the bundled crates from Cargo.lock.
License:        (Apache-2.0 OR MIT) AND MIT
Provides:       bundled(crate(console)) = 0.16.8
Provides:       bundled(crate(lexopt)) = 0.3.2
Provides:       bundled(crate(libc)) = 0.2.191
Source0:        quickbz2-%{version}.tar.gz
BuildRequires:  cargo >= 1.89, rust >= 1.89, make, gcc, binutils, util-linux, bzip2, bzip2-devel, libasan

%description
quickbz2 has the interface of libbz2 1.0.8 and writes the same bytes. This
package holds the library, in a private folder; quickbz2-run, which runs one
program on it; and quickbz2, a parallel replacement for the bzip2 program.

%package devel
Summary:        Development files for quickbz2
Requires:       %{name}%{?_isa} = %{version}-%{release}

%description devel
The headers, the static library and the pkg-config file, in private folders.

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
make %{settings}

%install
make install STOCK_NAMES=yes DESTDIR=%{buildroot} %{settings}
# These go with the licences instead.
rm -r %{buildroot}%{_datadir}/doc
mkdir -p %{buildroot}%{_sysconfdir}/ld.so.conf.d
echo %{private} >%{buildroot}%{_sysconfdir}/ld.so.conf.d/00-quickbz2-%{_arch}.conf

%check
tests/packaging/launcher

%post default -p /sbin/ldconfig

%postun default -p /sbin/ldconfig

%files
%license LICENSE-APACHE LICENSE-MIT packaging/THIRD-PARTY-NOTICES
%doc docs/*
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
%{private}/pkgconfig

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
