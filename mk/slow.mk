# Tests that are too slow for `make test`. To have CI run a target, add it to SLOW_TARGETS in its
# area's file; its `test result:` lines count towards the totals.
.PHONY: test-slow

test-slow: ## All the slow tests that CI runs
	@scripts/test --make $(SLOW_TARGETS)
