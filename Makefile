# Each area keeps its targets in mk/AREA.mk. A target's `##` comment is its line in `make help`.
#
# A file NAME.packages lists Debian packages. `make test` installs all the lists in mk/. Those in
# mk/extra/ are installed only by the targets that name them.

# The cargo profile of the programs that are run, installed and packaged.
PROFILE ?= release
TARGET_DIR = $(or $(CARGO_TARGET_DIR),target)
PROFILE_FOLDER = $(addsuffix /,$(CARGO_BUILD_TARGET))$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
OUT = $(TARGET_DIR)/$(PROFILE_FOLDER)
PROGRAMS = --package kms-demo --package scanout-cli

# Where scripts/need-rust puts a Rust, if the machine's own is missing or too old.
export PATH := $(abspath $(TARGET_DIR))/toolchain:$(PATH)

# `sudo make install` builds nothing, because that would leave root's files in the user's checkout.
FOR_ANOTHER = $(and $(filter 0,$(shell id -u)),$(filter-out 0,$(SUDO_UID) $(shell stat -c %u .)))
BUILT = $(if $(TESTS_PREBUILT)$(FOR_ANOTHER),,build)

.PHONY: help build demo test lint build-packages test-packages

# VIDEO=0 leaves films, and with them GStreamer, out of kms-demo.
WITH_VIDEO = $(filter-out 0,$(or $(VIDEO),1))

# A build for another machine brings its own compiler and libraries.
build: libegl ## The programs and libEGL; VIDEO=0 leaves films out
	$(if $(CARGO_BUILD_TARGET),,$(if $(WITH_VIDEO),@scripts/need-packages mk/video.packages))
	cargo build --locked --profile $(PROFILE) $(PROGRAMS) $(if $(WITH_VIDEO),--features kms-demo/video)
	@# Fat LTO makes the Wayland server a sixth smaller.
	cargo build --locked --profile $(PROFILE) --package scanout-wayland --config 'profile.release.lto="fat"'

# The demo is built without the slide show, so it must not replace the kms-demo that gets installed.
BUILD_DEMO = cargo build --locked --profile $(PROFILE) --target-dir "$(TARGET_DIR)/demo" \
	--no-default-features --package kms-demo
DEMO_OUT = $(TARGET_DIR)/demo/$(PROFILE_FOLDER)

demo: build-packages ## The departures board, on the screen or into demo.png
	$(BUILD_DEMO)
	@scripts/demo "$(DEMO_OUT)/kms-demo" demo.png

# ALSO is a command to run beside the tests.
test: test-packages ## All tests but the slow ones
	@scripts/test "$(ALSO)"

lint: test-packages ## Every check of style and documentation
	@scripts/lint

help: ## This list
	@sed -n 's/^\([a-z0-9.-]*\):.* ## /\1\t/p' $(MAKEFILE_LIST) | sort | awk -F '\t' '{ printf "make %-20s %s\n", $$1, $$2 }'

build-packages:
	@scripts/need-packages mk/build.packages
	@scripts/need-rust

test-packages:
	@scripts/need-packages mk/*.packages
	@scripts/need-rust

include mk/*.mk
