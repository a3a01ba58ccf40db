# A slow test is an ignored test: `#[ignore = "make TARGET"]`, or `Test::ignored` in a guest.
# `make test` leaves it out. The target that names its test program runs it:
#
#     $(call slow_tests,PROGRAM...)
#
# CI runs the targets in SLOW_TARGETS. Soaks and benchmarks are ignored too, but run only on demand.
.PHONY: test-slow

# The features are those of `make test`, so that nothing is built twice.
RUN_TESTS = scripts/build-programs && TESTS_PREBUILT=1 cargo test --locked --workspace --all-features --no-fail-fast

# The second argument, if any, holds more flags for the test programs.
slow_tests = $(RUN_TESTS) $(addprefix --test ,$(1)) -- --ignored --skip soak:: --skip bench_ --skip check_gpu:: --skip check_web $(2)

test-slow: ## All the slow tests that CI runs
	@scripts/test --make $(SLOW_TARGETS)
