.PHONY: demo-vm

demo-vm:
	@scripts/need-packages mk/build.packages mk/vm.packages
	cargo build --locked --profile $(PROFILE) --package kms-demo --package vkms-ci
	"$(OUT)/vkms-ci" run --gpu vkms --screenshot demo-vm.png -- "$(OUT)/kms-demo" dashboard
	@echo "demo-vm.png is what vkms scanned out."
