# The block access examples and their tests.

BLOCK_EXAMPLES = build/examples/range_read build/examples/salvage

.PHONY: test-examples

$(BLOCK_EXAMPLES): build/examples/%: examples/%.c examples/map_file.h include/quickbz2.h | all
	@mkdir -p $(@D)
	$(CC) -O2 -Wall -Wextra -Werror -D_FILE_OFFSET_BITS=64 -Ibuild/include $< -o $@ \
	  -Lbuild/lib -lbz2 -Wl,-rpath,'$$ORIGIN/../lib'

test: test-examples

test-examples: $(BLOCK_EXAMPLES) ## Build and test the range_read and salvage examples
	@packaging/need bzip2
	@examples/test-block-access build/examples
