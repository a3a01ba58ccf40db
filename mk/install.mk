PREFIX ?= /usr/local

.PHONY: install uninstall

install: $(BUILT)
	@scripts/install install "$(OUT)" "$(PREFIX)" "$(DESTDIR)"

uninstall:
	@scripts/install uninstall "$(OUT)" "$(PREFIX)" "$(DESTDIR)"
