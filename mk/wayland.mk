.PHONY: test-apps bench-wayland

# Other people's Wayland programs: on the headless device, and a browser under the unit in a guest.
SLOW_TARGETS += test-apps
test-apps: test-packages ## Chromium and other Wayland programs
	@scripts/need-packages mk/extra/apps.packages
	$(BUILD_PROGRAMS)
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test apps -- --ignored
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test wayland_vm -- --ignored browser::

bench-wayland: build ## The Wayland server against cage and Weston
	@scripts/need-packages mk/*.packages mk/extra/bench-wayland.packages
	$(GUEST_TESTS) --test wayland_vm -- --ignored --nocapture bench_
