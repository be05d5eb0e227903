IDENTITY_MB = 1000

.PHONY: test-identity

test-identity: all ## Compare our compressed bytes with stock's on IDENTITY_MB of this machine's files
	IDENTITY_MB='$(IDENTITY_MB)' $(CARGO) test --locked --test compat -- --ignored identity::
