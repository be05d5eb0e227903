.PHONY: test-clients

test-clients: all ## Run Debian's bzip2, Python, Perl, PHP, dpkg, apt and more on this library
	@client-tests/run
