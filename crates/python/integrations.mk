# The Python package beside other software: Spark, the documented recipes, and other Linux systems.

PYARROW = pyarrow==27.0.0
SPARK_PACKAGES = pytest==9.2.0 pyspark==4.3.0 $(PYARROW) $(FSSPEC) dask==2026.11.0 \
  s3fs==2026.9.0 boto3==1.44.23 'moto[s3]==5.2.7' flask==3.1.3 flask-cors==6.1.0
SPARK_SEED = 1
SPARK_TREES = 20
RECIPE_PACKAGES = pytest==9.2.0 pandas==3.1.2 polars==2.2.0 duckdb==2.0.1 $(PYARROW)
WHEEL_TOOLS = $(MATURIN) ziglang==0.15.2 auditwheel==6.8.2

.PHONY: spark-venv test-spark test-recipes wheels

spark-venv: python-release-wheel
	@packaging/need $$(command -v java >/dev/null || echo default-jre-headless)
	@$(call install_wheel,$(PYTHON_DIR)/spark,$(PYTHON_DIR)/release,$(SPARK_PACKAGES))

test-spark: spark-venv ## Compare the Spark data source with Spark's reader on SPARK_TREES random folders
	. $(PYTHON_DIR)/spark/bin/activate && SPARK_SEED='$(SPARK_SEED)' SPARK_TREES='$(SPARK_TREES)' \
	  $(PYTHON_DIR)/spark/$(PYTEST) tests/spark

bench bench-docs: $(if $(filter spark,$(BENCH)),spark-venv)

test-recipes: python-debug-wheel ## Run the code of docs/python-recipes.md
	@$(call install_wheel,$(PYTHON_DIR)/recipes,$(PYTHON_DIR)/debug,$(RECIPE_PACKAGES))
	$(PYTHON_DIR)/recipes/$(PYTEST) tests/recipes

wheels: ## Build manylinux2014 and musllinux wheels into build/python/wheels, and try each
	@packaging/need $(BUILD_PACKAGES)
	@$(VENV) $(PYTHON_DIR)/wheel-tools $(WHEEL_TOOLS)
	@. $(PYTHON_DIR)/wheel-tools/bin/activate && \
	  CARGO_TARGET_DIR='$(CARGO_TARGET_DIR)' crates/python/wheels/build $(PYTHON_DIR)/wheels && \
	  crates/python/wheels/check $(PYTHON_DIR)/wheels $(PYTHON_DIR)/interpreters
