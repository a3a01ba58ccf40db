# ARM=arm64 or ARM=armhf tests only that one.
.PHONY: test-arm

test-arm:
	@scripts/need-packages mk/build.packages mk/arm.list
	@scripts/test-arm $(ARM)
