.PHONY: test-fbdev
SLOW_TARGETS += test-fbdev
test-fbdev: toolkits ## Programs that were written for /dev/fb0, and what they cost
	@scripts/need-packages mk/extra/fbdev.packages mk/extra/programs.packages
	$(call slow_tests,fbdev_vm,--show-output)

.PHONY: bench-fbdev
bench-fbdev: test-packages ## What a program that was written for /dev/fb0 costs, in a release build
	cargo test --locked --release --package suite-fbdev --test fbdev_vm -- --ignored --nocapture cost::
