REPLAY := $(BUILD)/tests/replay/junos

$(REPLAY): $(REPLAY).o $(addprefix $(BUILD)/tests/packet/support/,lab.o packet.o probe.o row.o) $(LIBRARY)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LOADER_LIBS) $(TEST_LIBS) -o $@

.PHONY: test-captures

test-captures: ## replay the Junos captures in the folder CAPTURES on both hooks, and decode and import the rest (root)
	$(if $(CAPTURES),,$(error name the folder: make test-captures CAPTURES=DIR))
	$(call prepare,build lab test,all $(REPLAY))
	@GSRV6CTL=$(abspath $(BUILD))/gsrv6ctl PATH="$$PATH:/usr/sbin:/sbin" $(REPLAY) "$(CAPTURES)"
	@$(RUN_PYTHON) tests/replay/decode.py "$(CAPTURES)"
	@$(RUN_PYTHON) tests/replay/imports.py "$(CAPTURES)"
