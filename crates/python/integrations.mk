# The Python package beside other software: Spark, the documented recipes, and other Linux systems.

PYARROW = pyarrow==27.0.0
SPARK_PACKAGES = pytest==9.2.0 pyspark==4.3.0 $(PYARROW) $(FSSPEC) dask==2026.11.0 \
  s3fs==2026.9.0 boto3==1.44.23 'moto[s3]==5.2.7' flask==3.1.3 flask-cors==6.1.0
SPARK_SEED = 1
SPARK_TREES = 20

.PHONY: spark-venv test-spark

spark-venv: python-release-wheel
	@packaging/need $$(command -v java >/dev/null || echo default-jre-headless)
	@$(call install_wheel,$(PYTHON_DIR)/spark,$(PYTHON_DIR)/release,$(SPARK_PACKAGES))

test-spark: spark-venv ## Compare the Spark data source with Spark's reader on SPARK_TREES random folders
	. $(PYTHON_DIR)/spark/bin/activate && SPARK_SEED='$(SPARK_SEED)' SPARK_TREES='$(SPARK_TREES)' \
	  $(PYTHON_DIR)/spark/$(PYTEST) examples/spark

bench bench-docs: $(if $(filter spark,$(BENCH)),spark-venv)
