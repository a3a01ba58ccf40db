# QUICK=1 measures less, for a first look at a change.
BENCH = BENCH_DEPTH=$(if $(QUICK),quick,full) cargo bench --locked --package scanout-benches

.PHONY: bench bench-kernels bench-frames

# One after the other even under -j, or they would disturb each other.
bench:
	@$(MAKE) --no-print-directory bench-kernels
	@$(MAKE) --no-print-directory bench-frames

bench-kernels: build-packages
	@scripts/need-packages mk/bench.packages
	$(BENCH) --bench kernels

bench-frames: build-packages
	@scripts/need-packages mk/vm.packages
	$(BENCH) --bench frames -- --nocapture
