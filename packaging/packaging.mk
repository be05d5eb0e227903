# Installing and packaging. docs/install.md describes the variables.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
STOCK_NAMES ?= no
SYSTEM_LIBBZ2 ?= no
CHROOTS ?= $(BUILDDIR)/chroots

VERSION := $(shell . packaging/lib.sh && project_version)
TARBALL = $(BUILDDIR)/quickbz2-$(VERSION).tar.gz

.PHONY: check install uninstall dist deb notices test-packaging test-vendoring test-chroot

# After a finished `make`, checking and installing run no Cargo, which root often lacks.
LIBRARY_MARK = $(BUILDDIR)/obj/built-$(SONAME)
MARKS = $(addprefix $(BUILDDIR)/obj/built-,$(if $(filter no,$(PROGRAM)),,program) \
  $(if $(filter no,$(DEBUG_INFO)),,debug) $(if $(filter no,$(STATIC_LIBRARY)),,static))
BUILT = $(if $(RUSTFLAGS)$(filter all,$(MAKECMDGOALS))$(filter-out $(wildcard $(MARKS)),$(MARKS)),all,$(LIBRARY_MARK))
$(LIBRARY_MARK): Cargo.toml $(wildcard Cargo.lock) build.rs $(shell find src crates include -type f 2>/dev/null)
	@$(MAKE) all

check: $(BUILT) ## Test the built library and program, offline and installing nothing
	@tests/check/run '$(BUILDDIR)' '$(PROGRAM)' '$(STATIC_LIBRARY)'

FOLDERS = DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR MANDIR
ifneq ($(filter install uninstall,$(MAKECMDGOALS)),)
# make would expand a dollar sign in a path, and so install somewhere else. Only two variables may be named.
without = $(subst $$($(1)),,$(subst $${$(1)},,$(2)))
$(foreach name,$(FOLDERS),$(if $(findstring $$,$(call without,HOME,$(call without,PREFIX,$(value $(name))))), \
  $(error $(name)=$(value $(name)): the path may not hold a $$; nothing was changed)))
endif

install: $(BUILT) ## Install under PREFIX
uninstall: ## Remove what install put there
# The paths go through the environment, where no shell reads them.
$(foreach name,$(FOLDERS),$(eval install uninstall: export INSTALL_$(name) = $$($(name))))
install uninstall:
	@$(foreach name,BUILDDIR SONAME PROGRAM STATIC_LIBRARY STOCK_NAMES SYSTEM_LIBBZ2,$(name)='$($(name))') \
	  packaging/install/install $@

dist: ## Make a source tarball that builds offline
	@CARGO='$(CARGO)' packaging/release/dist '$(TARBALL)'

deb: dist ## Build the Debian packages into build/deb
	@packaging/release/deb '$(TARBALL)' '$(BUILDDIR)/deb'

notices: ## Rewrite the copyright notices of the crates, after Cargo.lock has changed
	@packaging/need python3
	@CARGO='$(CARGO)' packaging/release/notices.py

# Libraries through which a program can reach bzip2.
INDIRECT_PACKAGES = libarchive-dev libboost-iostreams-dev

test-packaging: all ## Test installing, linking, reproducibility and old CPUs
	@packaging/need $(BUILD_PACKAGES) g++ pkgconf cmake git bzip2 libbz2-dev qemu-user less bsdutils python3 \
	  $(INDIRECT_PACKAGES) meson ninja-build lld
	@CARGO='$(CARGO)' packaging/release/notices.py --check
	@tests/packaging/binaries
	@tests/packaging/program
	@tests/packaging/scripts
	@tests/packaging/folders
	@tests/packaging/linking
	@tests/packaging/install
	@tests/packaging/recipe

test-vendoring: ## Build CMake and Meson projects that fetch this one from a git URL
	@packaging/need $(BUILD_PACKAGES) g++ git cmake meson ninja-build pkgconf libbz2-dev $(INDIRECT_PACKAGES)
	@tests/packaging/vendoring

test-chroot: dist ## Build the Debian and RPM packages in a chroot, and swap the library in and out
	@tests/packaging/packages '$(TARBALL)' '$(CHROOTS)'
