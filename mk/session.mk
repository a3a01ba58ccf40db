# 1,000 random disruptions in the virtual machine. SOAK_SEED=N picks another sequence.
.PHONY: soak
soak: test-packages
	cargo test --locked -p suite-unattended --test unattended -- --ignored --nocapture soak::
