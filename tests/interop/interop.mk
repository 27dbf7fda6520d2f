VERIFIER_LOG := $(BUILD)/verifier-log

$(VERIFIER_LOG): $(BUILD)/tests/interop/verifier_log.o $(LIBRARY)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LOADER_LIBS) -o $@

test-programs: $(VERIFIER_LOG)

# Debian's 6.1 has BPF_FIB_LOOKUP_TBID as a backport. This gsrv6ctl asks with a flag that no kernel
# knows instead, and so gets the answer of an early 6.1.
FALLBACK_BUILD := $(BUILD)/fallback
FALLBACK_PROGRAMS := $(FALLBACK_BUILD)/loader/hooks/programs.o

$(BUILD)/gsrv6ctl-fallback: $(MAIN_OBJECT) $(LIBRARY)
	$(MAKE) BUILD=$(FALLBACK_BUILD) CLANG='$(CLANG) -DFIB_LOOKUP_TABLE_ID=0x40000000U' \
		$(FALLBACK_PROGRAMS)
	$(CC) $(CFLAGS) $(LDFLAGS) $(FALLBACK_PROGRAMS) $^ $(LOADER_LIBS) -o $@

.PHONY: test-kernels

test-kernels: ## run the packet and interop tests on Linux 6.1 and 6.12 under QEMU (root); KERNELS and TESTS select
	$(call prepare,build lab test vm,test-programs $(BUILD)/gsrv6ctl-fallback)
	@$(RUN_PYTHON) -m vm --build $(BUILD) $(KERNELS:%=--kernel %) $(TESTS)
