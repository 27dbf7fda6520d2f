PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d

PACKAGING := scripts/packaging
MANUALS := $(BUILD)/man/gsrv6ctl.8 $(BUILD)/man/gsrv6.conf.5
UNITS := $(basename $(notdir $(wildcard $(PACKAGING)/*.service.in)))
RULES := 70-gsrv6.rules

# MODE:SOURCE:DESTINATION. The units and rules are apart, since they hold the binary's path.
INSTALLED_FILES = \
	755:$(BUILD)/gsrv6ctl:$(SBINDIR)/gsrv6ctl \
	644:$(BUILD)/man/gsrv6ctl.8:$(MANDIR)/man8/gsrv6ctl.8 \
	644:$(BUILD)/man/gsrv6.conf.5:$(MANDIR)/man5/gsrv6.conf.5 \
	644:$(PACKAGING)/completion.bash:$(DATADIR)/bash-completion/completions/gsrv6ctl \
	644:$(PACKAGING)/gsrv6.conf:$(DATADIR)/doc/gsrv6/examples/gsrv6.conf

field = $(word $(1),$(subst :, ,$(2)))

define install_file
install -D -m $(call field,1,$(1)) $(call field,2,$(1)) "$(DESTDIR)$(call field,3,$(1))"

endef

# $(call install_template,NAME,FOLDER)
define install_template
sed 's|@SBINDIR@|$(SBINDIR)|g' $(PACKAGING)/$(1).in | \
	install -D -m 644 /dev/stdin "$(DESTDIR)$(2)/$(1)"

endef

$(BUILD)/man/%: $(PACKAGING)/%.scd
	@mkdir -p $(@D)
	scdoc < $< > $@

.PHONY: install uninstall deb deb-package

install: all $(MANUALS) ## install under PREFIX (/usr/local), inside DESTDIR if that is set
	$(if $(word 2,$(PREFIX)),$(error PREFIX may not contain a space))
	$(foreach file,$(INSTALLED_FILES),$(call install_file,$(file)))
	$(foreach unit,$(UNITS),$(call install_template,$(unit),$(UNITDIR)))
	$(call install_template,$(RULES),$(UDEVDIR))

uninstall: ## remove what `make install` put there
	$(if $(word 2,$(PREFIX)),$(error PREFIX may not contain a space))
	$(RM) $(foreach file,$(INSTALLED_FILES),"$(DESTDIR)$(call field,3,$(file))") \
		$(UNITS:%="$(DESTDIR)$(UNITDIR)/%") "$(DESTDIR)$(UDEVDIR)/$(RULES)"
	@rmdir "$(DESTDIR)$(DATADIR)/doc/gsrv6/examples" "$(DESTDIR)$(DATADIR)/doc/gsrv6" 2>/dev/null || true

deb: ## install what is missing and build build/gsrv6_VERSION_ARCH.deb
	$(call prepare,build deb,deb-package)

deb-package: all $(MANUALS)
	$(RM) -r $(BUILD)/deb
	$(MAKE) install DESTDIR=$(BUILD)/deb/debian/gsrv6 PREFIX=/usr UNITDIR=/lib/systemd/system \
		UDEVDIR=/lib/udev/rules.d
	$(PACKAGING)/build-deb.sh $(VERSION) $(BUILD)/deb $(BUILD)
