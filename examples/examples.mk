# The block access examples and their tests.

BLOCK_EXAMPLES = build/examples/range_read build/examples/salvage
SPARK_VENV = build/spark/venv
SPARK_TEXT = $(addprefix $(CORPUS)/,english source-tar xml)
PYSPARK_VERSION = 4.0.1

.PHONY: test-examples test-spark

$(BLOCK_EXAMPLES): build/examples/%: examples/%.c examples/map_file.h include/quickbz2.h | all
	@mkdir -p $(@D)
	$(CC) -O2 -Wall -Wextra -Werror -D_FILE_OFFSET_BITS=64 -Ibuild/include $< -o $@ \
	  -Lbuild/lib -lbz2 -Wl,-rpath,'$$ORIGIN/../lib'

test: test-examples

test-examples: $(BLOCK_EXAMPLES) ## Build and test the range_read and salvage examples
	@packaging/need bzip2
	@examples/test-block-access build/examples

test-spark: all $(SPARK_VENV)/bin/spark-submit | $(CORPUS) ## Test and time the PySpark example, in local mode
	@packaging/need bzip2 $$(command -v java >/dev/null || echo default-jre-headless)
	@cat $(foreach copy,1 2 3 4 5 6 7 8,$(SPARK_TEXT)) >build/spark/text
	@build/bin/quickbz2-run -j auto bzip2 --force build/spark/text
	@. $(SPARK_VENV)/bin/activate && \
	  python examples/spark/test_count_lines.py 'build/lib/$(SONAME)' build/spark/text.bz2

$(SPARK_VENV)/bin/spark-submit:
	@packaging/need python3-venv
	python3 -m venv $(SPARK_VENV)
	$(SPARK_VENV)/bin/pip install --quiet pyspark==$(PYSPARK_VERSION)
