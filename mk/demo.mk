.PHONY: test-film

SLOW_TARGETS += test-film
test-film: test-packages ## A film under a caption on the newest kernel
	$(call slow_tests,film)
