.PHONY: check-slint

# The Slint example is outside the workspace, because building it takes minutes.
check-slint: test-packages
	cargo fmt --check --manifest-path examples/slint/Cargo.toml
	cargo clippy --manifest-path examples/slint/Cargo.toml \
		--target-dir "$(or $(CARGO_TARGET_DIR),target)/slint" -- -D warnings

.PHONY: test-film

SLOW_TARGETS += test-film
test-film: test-packages
	$(GUEST_TESTS) --test film -- --ignored
