# Each tests/fuzz/fuzz_NAME.c is a libFuzzer target. It starts from the inputs that
# tests/fuzz/seeds.py writes for NAME and from tests/fuzz/NAME.dict, where they exist.
FUZZ := $(BUILD)/fuzz
FUZZ_NAMES := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
FUZZ_LIMIT ?= -seed=1 -runs=10000

# The parts of the loader that need no kernel.
FUZZ_FOLDERS := base model config encode capture wire bgp/wire isis oam/wire learn advertise
FUZZ_SOURCES := $(wildcard $(FUZZ_FOLDERS:%=loader/%/*.c)) loader/oam/sbfd_session.c
FUZZ_OBJECTS := $(FUZZ_SOURCES:%.c=$(FUZZ)/%.o)

$(FUZZ)/%.o: %.c
	@mkdir -p $(@D)
	$(CLANG) $(LOADER_FLAGS) $(CPPFLAGS) $(FUZZ_CFLAGS) -ffunction-sections -MMD -MP -c $< -o $@

$(FUZZ)/libgsrv6.a: $(FUZZ_OBJECTS)
	$(RM) $@
	$(AR) qcs $@ $^

$(FUZZ_NAMES:%=$(FUZZ)/fuzz_%): $(FUZZ)/%: $(FUZZ)/tests/fuzz/%.o $(FUZZ)/libgsrv6.a
	$(CLANG) $(FUZZ_CFLAGS) -fsanitize=fuzzer -Wl,--gc-sections $^ $(LOADER_LIBS) -o $@

# The corpus starts afresh, so that a run does not depend on the one before.
run-fuzz/%: $(FUZZ)/fuzz_%
	@$(RM) -r $<.corpus && mkdir $<.corpus
	@$(RUN_PYTHON) tests/fuzz/seeds.py $* $<.corpus
	@$< $(FUZZ_LIMIT) -max_len=4096 -timeout=60 -reload=0 -artifact_prefix=$<- \
		$(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) $<.corpus >$<.log 2>&1 || \
		{ tail -n 60 $<.log; echo "FAIL fuzz/$*"; exit 1; }
	@echo "ok   fuzz/$*: $$(tail -n 1 $<.log)"

.PHONY: test-fuzz

test-fuzz: ## run each fuzzer briefly under ASan and UBSan; FUZZ_LIMIT=-max_total_time=600 runs longer
	$(call prepare,build lab test,-k $(FUZZ_NAMES:%=run-fuzz/%))
