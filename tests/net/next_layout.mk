# A gsrv6ctl with the next map layout, for the tests of `upgrade`. Only the BPF programs and
# NEXT_FOLDERS know the structs that differ, so all else comes from the library.
NEXT := $(BUILD)/next-layout
NEXT_MAPS := $(patsubst %,$(NEXT)/%,$(wildcard maps/*.h))
NEXT_FOLDERS := store compile hooks tables attach node observe
NEXT_OBJECTS := $(patsubst %.c,$(NEXT)/%.o,$(wildcard $(NEXT_FOLDERS:%=loader/%/*.c)))

$(NEXT)/maps/%.h: maps/%.h tests/net/next_layout.sed
	@mkdir -p $(@D)
	sed -f tests/net/next_layout.sed $< > $@

$(NEXT)/bpf/%.bpf.o: bpf/%.bpf.c $(NEXT_MAPS)
	@mkdir -p $(@D)
	$(CLANG) -I$(NEXT)/maps $(BPF_FLAGS) -MMD -MP -c $< -o $@

$(NEXT)/gsrv6.bpf.o: $(BPF_SOURCES:%.c=$(NEXT)/%.o)
	$(BPFTOOL) gen object $@ $^

$(NEXT)/gsrv6.skel.h: $(NEXT)/gsrv6.bpf.o
	$(BPFTOOL) gen skeleton $< name gsrv6_bpf > $@

$(NEXT)/loader/hooks/programs.o: $(NEXT)/gsrv6.skel.h

$(NEXT)/loader/%.o: loader/%.c $(NEXT_MAPS)
	@mkdir -p $(@D)
	$(CC) -I$(NEXT)/maps -isystem $(NEXT) $(LOADER_FLAGS) $(CPPFLAGS) -MMD -MP -c $< -o $@

$(NEXT)/gsrv6ctl: $(MAIN_OBJECT) $(NEXT_OBJECTS) $(LIBRARY)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LOADER_LIBS) -o $@

test-programs: $(NEXT)/gsrv6ctl
