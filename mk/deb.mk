# Where the Debian package is written.
DEB_DIR ?= $(OUT)

.PHONY: deb check-package check-outside check-fresh-root

deb: $(BUILT)
	@scripts/need-packages mk/deb.packages
	@scripts/deb "$(OUT)" "$(DEB_DIR)"

# The checks before a release. Each builds from nothing, so CI leaves them out.

check-package: build-packages
	cargo package --locked --all-features --package scanout --package vkms-ci

check-outside: build-packages
	@scripts/need-packages mk/ci.packages tests/suites/toolkits/packages
	@scripts/need-rust 1.92
	@scripts/check-outside

check-fresh-root:
	@scripts/need-packages mk/vm.packages
	@scripts/check-fresh-root $(or $(RELEASE),bookworm) $(or $(TARGETS),demo test)
