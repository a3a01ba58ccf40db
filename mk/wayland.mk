.PHONY: test-apps bench-wayland

WAYLAND_SUITE = tests/suites/wayland

# Other people's Wayland programs: on the headless device, and a browser under the unit in a guest.
SLOW_TARGETS += test-apps
test-apps: test-packages
	@scripts/need-packages $(WAYLAND_SUITE)/apps/packages
	$(BUILD_PROGRAMS)
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test apps -- --ignored
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test wayland_vm -- --ignored browser::

bench-wayland: build
	@scripts/need-packages mk/*.packages $(WAYLAND_SUITE)/bench.packages
	$(GUEST_TESTS) --test wayland_vm -- --ignored --nocapture bench_
