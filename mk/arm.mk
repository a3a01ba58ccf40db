.PHONY: test-arm

test-arm: build-packages ## Unit, headless and C tests for ARM under qemu-user; ARM=arm64 or armhf
	@scripts/need-packages mk/extra/arm.packages mk/extra/cross-*.packages
	@scripts/test-arm $(ARM)

.PHONY: test-arm-kernels
SLOW_TARGETS += test-arm-kernels
test-arm-kernels: build-packages ## The NEON kernels against the scalar ones
	@scripts/need-packages mk/extra/arm.packages mk/extra/cross-*.packages
	@scripts/test-arm --kernels $(ARM)

.PHONY: test-arm-board
SLOW_TARGETS += test-arm-board
test-arm-board: test-packages ## The dashboard on an emulated ARM board
	@scripts/need-packages mk/extra/arm-board.packages mk/extra/cross-armhf.packages
	$(call slow_tests,kiosk,armhf::)
