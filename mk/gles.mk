.PHONY: bench-gl test-programs

GL_SUITE = tests/suites/gles
GL_BENCH = $(abspath $(OUT))/bench-gl
GL_CC = $(CC) -O2 -Wall -Wextra -Werror
GL_OURS = -Ilibegl/include -L$(GL_BENCH) -Wl,-rpath,$(GL_BENCH) -l:libEGL.so.1 -lGLESv2

bench-gl: build-packages ## GL frames against a plain loop on GBM
	@scripts/need-packages mk/vm.packages mk/gles.packages mk/extra/bench-gl.packages
	cargo build --locked --profile $(PROFILE) --package scanout-egl
	mkdir -p $(GL_BENCH)
	cp $(OUT)/libEGL.so $(GL_BENCH)/libEGL.so.1
	$(GL_CC) -o $(GL_BENCH)/invalidate $(GL_SUITE)/bench/invalidate.c $(GL_OURS)
	$(GL_CC) -o $(GL_BENCH)/frames $(GL_SUITE)/bench/frames.c $(GL_OURS)
	$(GL_CC) -o $(GL_BENCH)/frames-plain $(GL_SUITE)/bench/frames.c -DPLAIN \
		$$(pkg-config --cflags --libs egl gbm glesv2 libdrm)
	SCANOUT_DEVICE=headless $(GL_BENCH)/invalidate
	cargo run --locked --package vkms-ci -- run --gpu vkms --timeout 1800 -- \
		$(GL_SUITE)/bench/frames.sh $(GL_BENCH)

SLOW_TARGETS += test-programs
test-programs: test-packages ## Qt, SDL and other GL programs under scanout run
	@scripts/need-packages mk/extra/programs.packages
	$(call slow_tests,programs programs_vm)

.PHONY: test-virgl
SLOW_TARGETS += test-virgl
test-virgl: test-packages ## The GL scenarios on a guest's GPU driver
	@scripts/need-packages mk/extra/virgl.packages
	$(call slow_tests,vm,virgl::)
