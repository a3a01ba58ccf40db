.PHONY: demo-vm test-newest-kernel test-linux-6.1

demo-vm: build-packages ## The same on vkms under QEMU, into demo-vm.png
	@scripts/need-packages mk/vm.packages
	$(BUILD_DEMO) --package vkms-ci
	"$(DEMO_OUT)/vkms-ci" run --gpu vkms --screenshot demo-vm.png -- "$(DEMO_OUT)/kms-demo" dashboard
	@echo "demo-vm.png is what vkms scanned out."

# The features are those of `make test`, so that nothing is built twice.
GUEST_TESTS = cargo test --locked --workspace --all-features --no-fail-fast
BUILD_PROGRAMS = cargo build --locked --workspace --all-features --lib --bins --test programs

SLOW_TARGETS += test-newest-kernel
test-newest-kernel: test-packages ## The drivers and the dashboard on the newest kernel
	$(GUEST_TESTS) --test drivers --test kiosk -- --ignored newest::

# There cirrus has no FB_DAMAGE_CLIPS and vkms no rotation, which two tests expect to be used.
test-linux-6.1: test-packages ## The Rust API on Linux 6.1
	VKMS_CI_KERNEL=6.1 $(GUEST_TESTS) --test kms -- \
		--skip cirrus_is_sent_every_change --skip every_rotation_shows_on_the_plane
