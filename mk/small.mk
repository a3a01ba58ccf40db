# The small build, and the archives for build systems that have no recent Rust. docs/embedded.md
# describes the variables.
.PHONY: small small-libegl libegl dist test-small check-small

SMALL_OUT = $(TARGET_DIR)/$(addsuffix /,$(CARGO_BUILD_TARGET))small
# A frame's functions are marked #[inline], and so are most of std's. Inlining all of those makes a frame as cheap as
# in the full build, for 6% more code. opt-level 2 is there for rustc's own inliner; LLVM still optimises for size.
FULL_INLINING = --config profile.small.opt-level=2 \
	--config "target.'cfg(all())'.rustflags=['-Cllvm-args=-force-attribute=optsize','-Cllvm-args=-inline-threshold=25']"
# On 32-bit ARM, FULL_INLINING would take libEGL past its limit of 1.3 MB.
LESS_INLINING = --config "target.'cfg(all())'.rustflags=['-Cllvm-args=-inlinehint-threshold=60','-Cllvm-args=-inline-threshold=5']"
INLINING = $(if $(filter arm%,$(CARGO_BUILD_TARGET)),$(LESS_INLINING),$(FULL_INLINING))
# Panic messages hold the paths of the sources. Leave the builder's home out of them.
SHORT_PATHS = --config "target.'cfg(unix)'.rustflags=['--remap-path-prefix=$(firstword $(wildcard $(or $(CARGO_HOME),$(HOME)/.cargo)/registry/src/*/) vendor/)=']"
# Thumb-2 code is a quarter smaller than ARM code, and constants are smaller in pools. rustc warns that the
# features' names are not stable yet.
THUMB_FEATURES = +thumb-mode,+no-movt
THUMB = $(if $(filter armv7-%,$(CARGO_BUILD_TARGET)),--config "target.$(CARGO_BUILD_TARGET).rustflags=['-Ctarget-feature=$(THUMB_FEATURES)']")
SMALL_CARGO = $(INLINING) $(SHORT_PATHS) $(THUMB) --locked --profile small --no-default-features --features "$(FEATURES)"
# Where the archive is written.
DIST_DIR ?= $(TARGET_DIR)/dist

# Only a build with neither an rlib nor other packages gets link-time optimisation from cargo.
libegl: $(if $(CARGO_BUILD_TARGET),,build-packages)
	@scripts/build-libegl "$(OUT)" --locked --profile $(PROFILE) --

small-libegl: $(if $(CARGO_BUILD_TARGET),,$(if $(FEATURES),build-packages,small-packages))
	@scripts/build-libegl "$(SMALL_OUT)" $(SMALL_CARGO) -- -Clink-arg=-T$(CURDIR)/libegl/rarely_run.ld

.PHONY: small-packages
small-packages:
	@scripts/need-packages mk/small.packages
	@scripts/need-rust

FOREIGN_ARCH = $(filter-out $(shell dpkg --print-architecture 2>/dev/null),$(ARCH))
AGAIN = $(MAKE) --no-print-directory $@ ARCH= LIBC= DIST_DIR="$(DIST_DIR)"

ifeq ($(LIBC),musl)
small dist: small-packages
	@scripts/musl "$(ARCH)" $(AGAIN) SMALL=1
else ifneq ($(filter-out glibc,$(LIBC))$(filter-out arm64 armhf,$(FOREIGN_ARCH)),)
small dist:
	$(error ARCH accepts arm64 and armhf, and LIBC accepts glibc and musl)
else ifneq ($(FOREIGN_ARCH),)
small dist: build-packages
	@scripts/need-packages mk/extra/cross-$(ARCH).packages
	@scripts/cross $(ARCH) $(AGAIN)
else
small: small-libegl ## libEGL, libscanout.a and scanout on the C library alone; ARCH=, LIBC=, FEATURES=
	cargo rustc $(SMALL_CARGO) --package scanout-cli --bin scanout $(if $(STATIC),-- -Ctarget-feature=+crt-static)
	@echo "The small build is in $(SMALL_OUT)."

dist: $(if $(SMALL),small,build build-vkms-ci) ## An archive with headers and pkg-config files; SMALL=1, ARCH=, LIBC=
	@scripts/need-packages mk/dist.packages
	@scripts/dist "$(INSTALLED)" "$(DIST_DIR)"
endif

SLOW_TARGETS += test-small
test-small: test-packages ## scanout supervise, the splash, and touch without libinput
	$(call slow_tests,small,pc::)

check-small: test-packages ## The small builds and the archives, on the ARM board and with no Rust
	@scripts/need-packages mk/extra/small.packages mk/extra/arm*.packages mk/extra/cross-*.packages
	@scripts/check-dist
	$(RUN_TESTS) --test small -- --ignored --nocapture board::
