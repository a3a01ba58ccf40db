PREFIX ?= /usr/local

.PHONY: install uninstall

install: $(BUILT) ## Installs under PREFIX, inside DESTDIR
	@scripts/install install "$(OUT)" "$(PREFIX)" "$(DESTDIR)"

uninstall: ## Removes what install put there
	@scripts/install uninstall "$(OUT)" "$(PREFIX)" "$(DESTDIR)"
