PREFIX ?= /usr/local
# The build that is installed and packed: with SMALL=1, that of `make small`.
INSTALLED = $(if $(SMALL),$(SMALL_OUT),$(OUT))

.PHONY: install uninstall

install: $(if $(SMALL),$(BUILT:build=small),$(BUILT)) ## Installs under PREFIX, inside DESTDIR; SMALL=1
	@scripts/install install "$(INSTALLED)" "$(PREFIX)" "$(DESTDIR)"

uninstall: ## Removes what install put there
	@scripts/install uninstall "$(OUT)" "$(PREFIX)" "$(DESTDIR)"
