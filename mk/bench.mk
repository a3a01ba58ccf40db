# QUICK=1 measures less, for a first look at a change. ONLY=WORD selects the rows or tables.
BENCH = BENCH_DEPTH=$(if $(QUICK),quick,full) cargo bench --locked

.PHONY: bench bench-kernels bench-arm bench-frames

# The benchmarks run in turn even under -j, so that they do not disturb each other.
bench: ## The kernel, ARM and frame benchmarks; QUICK=1, ONLY=WORD
	@$(MAKE) --no-print-directory bench-kernels
	@$(MAKE) --no-print-directory bench-arm
	@$(MAKE) --no-print-directory bench-frames

bench-kernels: build-packages ## The pixel kernels against pixman and libyuv
	@scripts/need-packages mk/bench.packages
	$(BENCH) --package kernel-benches -- $(ONLY)

bench-arm: build-packages ## The pixel kernels, counted in ARM instructions
	@scripts/need-packages mk/extra/arm-bench.packages mk/extra/cross-*.packages
	@scripts/bench-arm $(ONLY)

bench-frames: libegl small-libegl ## Frames on vkms against a bare loop and other peers
	@scripts/need-packages mk/vm.packages mk/egl.packages
	$(BENCH) --package scanout-benches -- --nocapture $(ONLY)
