.PHONY: test-toolkits

# Slint is outside the workspace, so its lints and tests are here, where it is built anyway.
SLINT = --locked --manifest-path toolkits/slint/Cargo.toml --target-dir "$(TARGET_DIR)/slint"

SLOW_TARGETS += test-toolkits
test-toolkits: test-packages
	@scripts/need-packages tests/suites/toolkits/packages
	@scripts/need-rust 1.92
	@scripts/build-lvgl "$(TARGET_DIR)/lvgl"
	cargo clippy $(SLINT) --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc $(SLINT) --no-deps
	cargo test $(SLINT)
	$(BUILD_PROGRAMS)
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test back_ends --test back_ends_vm -- --ignored
