.PHONY: build-vkms-ci demo-vm test-newest-kernel test-linux-6.1 test-scripts check-ci-jobs

# vkms-ci runs only on x86-64, so a build for another machine leaves it out.
build-vkms-ci: build-packages
	$(if $(filter x86_64,$(CARGO_BUILD_TARGET)$(shell uname -m)),cargo build --locked --profile $(PROFILE) --package vkms-ci)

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

SLOW_TARGETS += test-scripts
test-scripts: test-packages ## vkms-ci guest, the manual's scripts, and the times that status and trace give
	@scripts/need-packages mk/extra/scripts.packages
	$(call slow_tests,scripts timing)

check-ci-jobs: deb ## The manual's CI jobs, as a plain user in a new Debian root
	@scripts/need-packages mk/vm.packages mk/extra/ci-jobs.packages
	cargo build --locked --profile $(PROFILE) --package vkms-ci --example panel
	@scripts/check-ci-jobs "$(DEB_DIR)/vkms-ci_$$(scripts/version)_amd64.deb" "$(OUT)/examples/panel"
