# Where the Debian package is written.
DEB_DIR ?= $(OUT)

.PHONY: deb test-deb check-package check-outside check-released check-fresh-root check-arm-package

# ARCH=arm64 or ARCH=armhf cross-builds the package.
ifneq ($(filter arm64 armhf,$(ARCH)),)
deb: build-packages
	@scripts/need-packages mk/deb.packages mk/extra/cross-$(ARCH).packages
	@scripts/cross $(ARCH) $(MAKE) --no-print-directory deb ARCH= DEB_DIR="$(DEB_DIR)"
else
deb: $(BUILT) $(BUILT:build=build-vkms-ci) ## The Debian packages of scanout and vkms-ci; ARCH=arm64 or armhf
	$(if $(filter-out $(shell dpkg --print-architecture),$(ARCH)),$(error ARCH is '$(ARCH)'; it accepts arm64 and armhf))
	@scripts/need-packages mk/deb.packages
	@scripts/deb "$(OUT)" "$(DEB_DIR)"
endif

SLOW_TARGETS += test-deb
test-deb: test-packages ## The Debian package's life in a guest
	$(call slow_tests,deb)

# The checks before a release. They build for a long time, so CI leaves them out.

check-package: build-packages ## cargo package of scanout and vkms-ci
	cargo package --locked --all-features --package scanout --package vkms-ci

check-outside: build-packages ## The crates and the Python package, installed as users do
	@scripts/need-packages mk/ci.packages mk/extra/toolkits.packages
	@scripts/need-rust 1.92
	@scripts/check-outside

# The commits whose programs must keep working.
RELEASED = 0d5b2a5 5f1dcf0

check-released: test-packages toolkits ## The released examples, demos and samples, against this tree
	@scripts/check-released $(RELEASED)

check-fresh-root: ## make demo and make test in a new Debian root; RELEASE=, TARGETS=
	@scripts/need-packages mk/vm.packages
	@scripts/check-fresh-root $(or $(RELEASE),bookworm) $(or $(TARGETS),demo test)

check-arm-package: ## The ARM package in an emulated root; ARCH=
	@scripts/need-packages mk/vm.packages mk/extra/arm-package.packages
	@$(MAKE) --no-print-directory deb ARCH=$(or $(ARCH),armhf)
	@scripts/check-arm-package "$(DEB_DIR)/scanout_$$(scripts/version)_$(or $(ARCH),armhf).deb"
