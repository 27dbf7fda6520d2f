BENCH_TOOL := $(BUILD)/bench-tool
BENCH_SKELETON := $(BUILD)/generated/bench.skel.h
BENCH_SOURCES := $(filter-out %.bpf.c,$(wildcard tests/bench/*.c))

$(BENCH_SKELETON): $(BUILD)/tests/bench/programs.bpf.o
	@mkdir -p $(@D)
	$(BPFTOOL) gen skeleton $< name bench_bpf > $@

tidy/tests/bench/attach.c: | $(BENCH_SKELETON)
$(BUILD)/tests/bench/attach.o: $(BENCH_SKELETON)

$(BENCH_TOOL): $(BENCH_SOURCES:%.c=$(BUILD)/%.o) $(BUILD)/loader/base/error.o
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LOADER_LIBS) -o $@

test-programs: $(BENCH_TOOL)

.PHONY: bench bench-docs skeletons

skeletons: $(SKELETON) $(BENCH_SKELETON)

bench: ## install what is missing and measure every target (root); BENCH=--help lists options
	$(call prepare,build lab,all $(BENCH_TOOL))
	@$(RUN_PYTHON) tests/bench/bench.py $(BENCH)

bench-docs: ## rewrite the measured figures and the chart in docs from the last `make bench`
	@$(RUN_PYTHON) tests/bench/page.py $(BUILD)/bench.json docs
