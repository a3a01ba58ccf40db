PREFIX ?= /usr/local

# There is nothing to build when the tests have done so, or under a sudo that has no cargo.
BUILT = $(if $(TESTS_PREBUILT),,$(if $(shell command -v cargo),build))

.PHONY: install uninstall

install: $(BUILT)
	@scripts/install install "$(OUT)" "$(PREFIX)" "$(DESTDIR)"

uninstall:
	@scripts/install uninstall "$(OUT)" "$(PREFIX)" "$(DESTDIR)"
