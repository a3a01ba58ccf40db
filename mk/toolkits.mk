.PHONY: test-toolkits

# Slint is outside the workspace, so its lints and tests are here, where it is built anyway.
SLINT = --locked --manifest-path toolkits/slint/Cargo.toml --target-dir "$(TARGET_DIR)/slint"
LINT_LVGL_BENCH = $(CC) -fsyntax-only -Wall -Wextra -Werror benches/lvgl/ui.c \
	-Itoolkits/lvgl -Ilibegl/include -isystem "$(TARGET_DIR)/lvgl"

SLOW_TARGETS += test-toolkits
test-toolkits: test-packages ## The LVGL, Slint and Python back ends
	@scripts/need-packages mk/extra/toolkits.packages
	@scripts/need-rust 1.92
	@scripts/build-lvgl "$(TARGET_DIR)/lvgl" -DLV_USE_OS=LV_OS_PTHREAD
	$(LINT_LVGL_BENCH)
	$(LINT_LVGL_BENCH) -DOWN_DRIVER -DLV_USE_LINUX_DRM=1 -I/usr/include/libdrm
	cargo clippy $(SLINT) --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc $(SLINT) --no-deps
	cargo test $(SLINT)
	$(BUILD_PROGRAMS)
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test back_ends --test back_ends_vm -- --ignored
