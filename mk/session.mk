# SOAK_SEED=N picks another sequence of disruptions. SOAK_DISRUPTIONS=N sets their number for several screens.
.PHONY: soak
soak: test-packages ## Thousands of random disruptions in a guest; SOAK_SEED=
	$(RUN_TESTS) --test unattended --test wayland_vm -- --ignored --nocapture soak::

.PHONY: test-service
SLOW_TARGETS += test-service
test-service: test-packages ## The service under systemd
	$(call slow_tests,unattended)
