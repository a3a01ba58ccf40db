# Each area keeps its targets in mk/AREA.mk, and the Debian packages that its tests need in
# mk/AREA.packages.

# The cargo profile of the programs that are run, installed and packaged.
PROFILE ?= release
TARGET_DIR = $(or $(CARGO_TARGET_DIR),target)
OUT = $(TARGET_DIR)/$(addsuffix /,$(CARGO_BUILD_TARGET))$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
PROGRAMS = --package kms-demo --package scanout-cli --package scanout-egl

# Where scripts/need-rust puts a Rust, if the machine's own will not do.
export PATH := $(abspath $(TARGET_DIR))/toolchain:$(PATH)

# Root builds nothing on another user's behalf: that would leave its files in their checkout.
FOR_ANOTHER = $(and $(filter 0,$(shell id -u)),$(filter-out 0,$(SUDO_UID) $(shell stat -c %u .)))
BUILT = $(if $(TESTS_PREBUILT)$(FOR_ANOTHER),,build)

.PHONY: build demo test lint build-packages test-packages

# VIDEO=0 leaves films, and with them GStreamer, out of kms-demo.
WITH_VIDEO = $(filter-out 0,$(or $(VIDEO),1))

# A build for another machine brings its own compiler and libraries.
build: $(if $(CARGO_BUILD_TARGET),,build-packages)
	$(if $(CARGO_BUILD_TARGET),,$(if $(WITH_VIDEO),@scripts/need-packages mk/video.packages))
	cargo build --locked --profile $(PROFILE) $(PROGRAMS) $(if $(WITH_VIDEO),--features kms-demo/video)
	@# By itself it links no GL, and optimised whole it is a sixth smaller.
	cargo build --locked --profile $(PROFILE) --package scanout-wayland --config 'profile.release.lto="fat"'

demo: build-packages
	cargo build --locked --profile $(PROFILE) --package kms-demo
	@scripts/demo "$(OUT)/kms-demo" demo.png

# ALSO is a command to run beside the tests.
test: test-packages
	@scripts/test "$(ALSO)"

lint: test-packages
	@scripts/lint

build-packages:
	@scripts/need-packages mk/build.packages
	@scripts/need-rust

test-packages:
	@scripts/need-packages mk/*.packages
	@scripts/need-rust

include mk/*.mk
