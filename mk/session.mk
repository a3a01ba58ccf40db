# 1,000 random disruptions in the virtual machine. SOAK_SEED=N picks another sequence.
.PHONY: soak
soak: test-packages ## Thousands of random disruptions in a guest; SOAK_SEED=
	$(GUEST_TESTS) --test unattended --test wayland_vm -- --ignored --nocapture soak::

# The service under systemd: seats, keys, rescue mode, Plymouth, restarts, settings files and the commands.
.PHONY: test-service
SLOW_TARGETS += test-service
test-service: test-packages ## The service under systemd
	$(BUILD_PROGRAMS)
	TESTS_PREBUILT=1 $(GUEST_TESTS) --test unattended -- --ignored systemd:: tv_off:: rescue:: owner::
