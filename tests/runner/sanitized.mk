# A second build under ASan and UBSan. With clang they are one runtime, which writes both kinds of
# report to log_path; gcc's UBSan writes to standard error, where a test may swallow it.
SANITIZED := $(BUILD)/sanitized
SANITIZED_CC := $(CLANG) -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
SANITIZED_TESTS := unit/ net/cli/ net/captures/ net/observe/ net/oam/ net/bgp/bgp_session \
	net/bgp/learned net/lifecycle/run net/lifecycle/tables net/lifecycle/upgrade net/attach/attach \
	net/attach/reload

.PHONY: sanitized-programs test-sanitized

sanitized-programs:
	$(MAKE) BUILD=$(SANITIZED) CC='$(SANITIZED_CC)' CFLAGS='-O1 -g' all \
		$(patsubst $(BUILD)/%,$(SANITIZED)/%,$(filter $(BUILD)/tests/unit/%,$(CMOCKA_PROGRAMS)) \
			$(NEXT)/gsrv6ctl $(DISPATCHER_PROBES) $(FOREIGN_PROGRAM))

test-sanitized: ## run the unit tests and many net tests with the loader under ASan and UBSan (root); TESTS selects
	$(call prepare,build lab test,sanitized-programs)
	@$(RUN_PYTHON) tests/runner/run.py --build $(SANITIZED) --sanitized $(or $(TESTS),$(SANITIZED_TESTS))
