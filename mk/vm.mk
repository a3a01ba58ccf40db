.PHONY: demo-vm test-newest-kernel test-linux-6.1

demo-vm: build-packages ## The departures board on vkms under QEMU, into demo-vm.png
	@scripts/need-packages mk/vm.packages
	$(BUILD_DEMO) --package vkms-ci
	"$(DEMO_OUT)/vkms-ci" run --gpu vkms --screenshot demo-vm.png -- "$(DEMO_OUT)/kms-demo" dashboard
	@echo "demo-vm.png is what vkms scanned out."

# kiosk's armhf group needs a cross compiler, so test-arm-board runs that group.
SLOW_TARGETS += test-newest-kernel
test-newest-kernel: test-packages ## The drivers and the dashboard on the newest kernel
	$(call slow_tests,drivers kiosk,--skip armhf::)

# In Linux 6.1, cirrus has no FB_DAMAGE_CLIPS and vkms has no rotation. Two tests need those features.
test-linux-6.1: test-packages ## The Rust API on Linux 6.1
	export VKMS_CI_KERNEL=6.1 && $(RUN_TESTS) --test kms -- \
		--skip cirrus_is_sent_every_change --skip every_rotation_shows_on_the_plane
