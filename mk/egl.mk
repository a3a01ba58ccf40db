# Fuzzes libEGL's entry points against the model of the C tests. The fuzzer needs a C++ compiler,
# and CI does not run it.
FUZZ_SECONDS ?= 600
FUZZ_HOST = $(shell rustc --print host-tuple)
FUZZ_COVERAGE = -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3 \
	-Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table

.PHONY: fuzz bench-latency

# With --target, cargo keeps the coverage flags off build scripts.
fuzz: build-packages ## Random EGL calls; FUZZ_SECONDS=
	mkdir -p libegl/fuzz/corpus libegl/fuzz/artifacts
	cd libegl/fuzz && SCANOUT_GL=off SCANOUT_LOG=off RUSTFLAGS="$(FUZZ_COVERAGE)" \
		cargo run --target $(FUZZ_HOST) -- corpus -artifact_prefix=artifacts/ \
		-max_total_time=$(FUZZ_SECONDS) -max_len=2048 -len_control=0 -timeout=120

LATENCY = $(abspath $(OUT))/bench-latency

# How long the cursor and event calls take while another thread draws.
bench-latency: build-packages ## Cursor and event calls beside a thread that draws
	@scripts/need-packages mk/egl.packages
	cargo build --locked --profile $(PROFILE) --package scanout-egl
	mkdir -p $(LATENCY)
	cp $(OUT)/libEGL.so $(LATENCY)/libEGL.so.1
	$(CC) -O2 -Wall -Wextra -Werror -pthread -o $(LATENCY)/latency benches/latency/latency.c \
		-Ilibegl/include -L$(LATENCY) -Wl,-rpath,$(LATENCY) -l:libEGL.so.1
	$(LATENCY)/latency
