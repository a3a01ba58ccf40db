.PHONY: test-apps check-gpu test-web check-web test-wlcs bench-wayland

# Other people's Wayland programs: on the headless device, and under the unit in a guest.
SLOW_TARGETS += test-apps
test-apps: test-packages ## Chromium and other Wayland and X11 programs
	@scripts/need-packages mk/extra/apps.packages mk/extra/virgl.packages
	$(call slow_tests,apps wayland_vm)

check-gpu: test-packages ## glmark2, Qt Quick, mpv and Chromium on a guest's GPU driver
	@scripts/need-packages mk/extra/apps.packages mk/extra/virgl.packages
	$(RUN_TESTS) --test wayland_vm -- --ignored check_gpu::

SLOW_TARGETS += test-web
test-web: test-packages ## scanout web, the on-screen keyboard and VNC, on the headless device
	@scripts/need-packages mk/extra/apps.packages mk/extra/web.packages
	$(call slow_tests,web,--test-threads 1)

check-web: test-packages ## The README's web kiosk in a guest, from the package and from another prefix
	$(RUN_TESTS) --test wayland_vm -- --ignored --nocapture check_web

SLOW_TARGETS += test-wlcs
test-wlcs: test-packages ## The Wayland conformance suite
	@scripts/need-packages mk/extra/wlcs.packages
	$(call slow_tests,wlcs)

bench-wayland: build ## The Wayland server against cage and Weston
	@scripts/need-packages mk/*.packages mk/extra/bench-wayland.packages mk/extra/virgl.packages
	$(RUN_TESTS) --test wayland_vm -- --ignored --nocapture bench_
