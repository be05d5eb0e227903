# Installing and packaging. docs/install.md describes the variables.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
STOCK_NAMES ?= no
CHROOTS ?= $(BUILDDIR)/chroots

VERSION := $(shell . packaging/lib.sh && project_version)
TARBALL = $(BUILDDIR)/quickbz2-$(VERSION).tar.gz

.PHONY: install uninstall dist deb notices test-packaging test-vendoring test-chroot

# After a finished `make`, installing runs no Cargo, which root often lacks.
BUILT = $(BUILDDIR)/obj/built-$(SONAME)$(if $(filter no,$(PROGRAM)),,-program)$(if $(filter no,$(DEBUG_INFO)),,-debug)
$(BUILT): Cargo.toml Cargo.lock build.rs $(shell find src crates include -type f 2>/dev/null)
	@$(MAKE) all

install: $(if $(RUSTFLAGS)$(filter all,$(MAKECMDGOALS)),all,$(BUILT)) ## Install under PREFIX
uninstall: ## Remove what install put there
install uninstall:
	@$(foreach name,BUILDDIR SONAME PROGRAM STOCK_NAMES DESTDIR PREFIX LIBDIR INCLUDEDIR,$(name)="$($(name))") \
	  packaging/install/install $@

dist: ## Make a source tarball that builds offline
	@CARGO='$(CARGO)' packaging/release/dist '$(TARBALL)'

deb: dist ## Build the Debian packages into build/deb
	@packaging/release/deb '$(TARBALL)' '$(BUILDDIR)/deb'

notices: ## Rewrite the copyright notices of the program's crates, after Cargo.lock has changed
	@packaging/need python3
	@CARGO='$(CARGO)' packaging/release/notices.py

test-packaging: all ## Test installing, linking, reproducibility and old CPUs
	@packaging/need $(BUILD_PACKAGES) g++ pkgconf cmake git bzip2 libbz2-dev qemu-user less bsdutils python3
	@CARGO='$(CARGO)' packaging/release/notices.py --check
	@tests/packaging/binaries
	@tests/packaging/program
	@tests/packaging/scripts
	@tests/packaging/install

test-vendoring: ## Build CMake and Meson projects that fetch this one from a git URL
	@packaging/need $(BUILD_PACKAGES) g++ git cmake meson ninja-build libbz2-dev
	@tests/packaging/vendoring

test-chroot: dist ## Build the Debian and RPM packages in a chroot, and swap the library in and out
	@tests/packaging/packages '$(TARBALL)' '$(CHROOTS)'
