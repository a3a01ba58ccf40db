# ARM=arm64 or ARM=armhf tests only that one.
.PHONY: test-arm

test-arm: build-packages
	@scripts/need-packages mk/arm.list mk/cross-*.list
	@scripts/test-arm $(ARM)

.PHONY: test-arm-kernels
SLOW_TARGETS += test-arm-kernels
test-arm-kernels: build-packages
	@scripts/need-packages mk/arm.list mk/cross-*.list
	@scripts/test-arm --kernels $(ARM)

.PHONY: test-arm-board
SLOW_TARGETS += test-arm-board
test-arm-board: test-packages
	@scripts/need-packages mk/arm-board.list mk/cross-armhf.list
	$(GUEST_TESTS) --test kiosk -- --ignored armhf::
