.PHONY: test-apps bench-wayland

# Other people's Wayland programs: on the headless device, and a browser under the unit in a guest.
SLOW_TARGETS += test-apps
test-apps: test-packages ## Chromium and other Wayland programs
	@scripts/need-packages mk/extra/apps.packages
	$(call slow_tests,apps wayland_vm)

bench-wayland: build ## The Wayland server against cage and Weston
	@scripts/need-packages mk/*.packages mk/extra/bench-wayland.packages
	$(RUN_TESTS) --test wayland_vm -- --ignored --nocapture bench_
