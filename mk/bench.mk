# QUICK=1 measures less, for a first look at a change.
BENCH = BENCH_DEPTH=$(if $(QUICK),quick,full) cargo bench --locked --package scanout-benches

.PHONY: bench bench-kernels bench-frames

# One after the other even under -j, or they would disturb each other.
bench:
	@$(MAKE) --no-print-directory bench-kernels
	@$(MAKE) --no-print-directory bench-frames

bench-kernels:
	@scripts/need-packages mk/build.packages mk/bench.packages
	$(BENCH) --bench kernels

bench-frames:
	@scripts/need-packages mk/build.packages mk/vm.packages
	$(BENCH) --bench frames -- --nocapture
