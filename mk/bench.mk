# QUICK=1 measures less, for a first look at a change. ONLY=WORD selects the rows or tables.
BENCH = BENCH_DEPTH=$(if $(QUICK),quick,full) cargo bench --locked

.PHONY: bench bench-kernels bench-arm bench-frames

# One after the other even under -j, or they would disturb each other.
bench:
	@$(MAKE) --no-print-directory bench-kernels
	@$(MAKE) --no-print-directory bench-arm
	@$(MAKE) --no-print-directory bench-frames

bench-kernels: build-packages
	@scripts/need-packages mk/bench.packages
	$(BENCH) --package kernel-benches -- $(ONLY)

bench-arm: build-packages
	@scripts/need-packages mk/arm-bench.list mk/cross-*.list
	@scripts/bench-arm $(ONLY)

bench-frames: build-packages
	@scripts/need-packages mk/vm.packages mk/egl.packages
	$(BENCH) --package scanout-benches -- --nocapture $(ONLY)
