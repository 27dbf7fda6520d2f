# Each test_*.c is a cmocka program, linked with the library and with its suite's support/*.c.
CMOCKA_SUITES := tests/unit tests/packet
CMOCKA_SOURCES := $(sort $(shell find $(CMOCKA_SUITES) -name 'test_*.c'))
CMOCKA_PROGRAMS := $(CMOCKA_SOURCES:%.c=$(BUILD)/%)
TEST_LIBS = $(shell $(PKG_CONFIG) --libs cmocka)
DISPATCHER_PROBES := $(patsubst %,$(BUILD)/tests/net/support/%.bpf.o,passing resizing)
FOREIGN_PROGRAM := $(BUILD)/tests/net/attach/foreign.bpf.o

support_objects = $(patsubst %.c,$(BUILD)/%.o,$(wildcard $(1)/support/*.c))
$(foreach suite,$(CMOCKA_SUITES),$(eval \
	$(filter $(BUILD)/$(suite)/%,$(CMOCKA_PROGRAMS)): $(call support_objects,$(suite))))

$(patsubst %.c,$(BUILD)/%.o,$(wildcard tests/packet/*/*.c)): $(SKELETON)

$(CMOCKA_PROGRAMS): %: %.o $(LIBRARY)
	$(CC) $(CFLAGS) $(LDFLAGS) $(filter %.o,$^) $(LIBRARY) $(LOADER_LIBS) $(TEST_LIBS) -o $@

.PHONY: test test-programs

test-programs: all $(CMOCKA_PROGRAMS) $(DISPATCHER_PROBES) $(FOREIGN_PROGRAM)

test: ## install what is missing and run every test (root); TESTS="unit net/demo" selects some
	$(call prepare,build lab test,test-programs)
	@$(RUN_PYTHON) tests/runner/run.py --build $(BUILD) $(TESTS)
