# 1,000 random disruptions in the virtual machine. SOAK_SEED=N picks another sequence.
.PHONY: soak
soak: test-packages
	$(GUEST_TESTS) --test unattended --test wayland_vm -- --ignored --nocapture soak::
