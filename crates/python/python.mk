# The Python package. Each target installs what it needs under $(PYTHON_DIR).

PYTHON = python3
PYTHON_DIR = build/python
MATURIN = maturin==1.16.0
FSSPEC = fsspec==2026.9.0
PYTHON_TEST_PACKAGES = pytest==9.2.0 pandas==3.1.2 smart_open==10.0.5 $(FSSPEC)
PYTHON_PEERS = indexed_bzip2==2.1.0 mibz2==0.5.39

VENV = PYTHON='$(PYTHON)' crates/python/make-venv
PYTEST = bin/python -m pytest --quiet --tb=short -p no:cacheprovider
# $(call build_wheel,FOLDER,OPTIONS)
build_wheel = packaging/need $(BUILD_PACKAGES) && $(VENV) $(PYTHON_DIR)/maturin $(MATURIN) && rm -rf $(1) && \
  $(PYTHON_DIR)/maturin/bin/maturin build --quiet --locked --target-dir '$(CARGO_TARGET_DIR)/python' --out $(1) $(2)
# $(call install_wheel,VENV,FOLDER,PACKAGES)
install_wheel = $(VENV) $(1) $(3) && \
  $(1)/bin/pip install --quiet --disable-pip-version-check --no-index --force-reinstall $(2)/*.whl

.PHONY: wheel test-python python-debug-wheel python-release-wheel python-bench-venv

wheel: ## Build the Python package's abi3 wheel and sdist into build/python/dist
	@$(call build_wheel,$(PYTHON_DIR)/dist,--release --sdist)

python-debug-wheel:
	@$(call build_wheel,$(PYTHON_DIR)/debug,--profile dev)

python-release-wheel:
	@$(call build_wheel,$(PYTHON_DIR)/release,--release)

# The tarball of `make dist` tests offline, and has neither PyO3 nor anything from PyPI.
test: $(if $(wildcard vendor),,test-python)

test-python: python-debug-wheel ## Test the Python package, without Spark
	@$(call install_wheel,$(PYTHON_DIR)/test,$(PYTHON_DIR)/debug,$(PYTHON_TEST_PACKAGES))
	@packaging/need $$($(PYTHON) -c 'import importlib.util as it, sys; \
	  it.find_spec("test.test_bz2") or print("libpython%d.%d-testsuite" % sys.version_info[:2])')
	$(PYTHON_DIR)/test/$(PYTEST) crates/python/tests

python-bench-venv: python-release-wheel
	@$(call install_wheel,$(PYTHON_DIR)/bench,$(PYTHON_DIR)/release,$(PYTHON_PEERS))

bench bench-docs: $(if $(filter python python-calls,$(BENCH)),python-bench-venv)

include crates/python/integrations.mk
