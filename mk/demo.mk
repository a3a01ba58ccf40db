.PHONY: test-film

SLOW_TARGETS += test-film
test-film: test-packages
	$(GUEST_TESTS) --test film -- --ignored
