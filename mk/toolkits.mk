.PHONY: toolkits test-toolkits

# Slint is outside the workspace, so test-toolkits runs its lints and tests too.
SLINT = --locked --manifest-path toolkits/slint/Cargo.toml --target-dir "$(TARGET_DIR)/slint"
LINT_LVGL_BENCH = $(CC) -fsyntax-only -Wall -Wextra -Werror benches/lvgl/ui.c \
	-Itoolkits/lvgl -Ilibegl/include -isystem "$(TARGET_DIR)/lvgl"

# What programs on LVGL, Slint and Python need in order to build and run.
toolkits: test-packages
	@scripts/need-packages mk/extra/toolkits.packages
	@scripts/need-rust 1.92
	@scripts/build-lvgl "$(TARGET_DIR)/lvgl" -DLV_USE_OS=LV_OS_PTHREAD

SLOW_TARGETS += test-toolkits
test-toolkits: toolkits ## The LVGL, Slint and Python back ends
	$(LINT_LVGL_BENCH)
	$(LINT_LVGL_BENCH) -DOWN_DRIVER -DLV_USE_LINUX_DRM=1 -I/usr/include/libdrm
	cargo clippy $(SLINT) --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' cargo doc $(SLINT) --no-deps
	cargo test $(SLINT)
	$(call slow_tests,back_ends back_ends_vm)
