PREFIX ?= /usr/local

# Root builds nothing on another user's behalf: that would leave its files in their checkout.
FOR_ANOTHER = $(and $(filter 0,$(shell id -u)),$(filter-out 0,$(SUDO_UID) $(shell stat -c %u .)))
BUILT = $(if $(TESTS_PREBUILT)$(FOR_ANOTHER),,build)

.PHONY: install uninstall

install: $(BUILT)
	@scripts/install install "$(OUT)" "$(PREFIX)" "$(DESTDIR)"

uninstall:
	@scripts/install uninstall "$(OUT)" "$(PREFIX)" "$(DESTDIR)"
