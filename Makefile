# `make help` lists the targets.
BUILD ?= build
CLANG ?= clang
BPFTOOL ?= $(or $(shell command -v bpftool),/usr/sbin/bpftool)
PKG_CONFIG ?= pkg-config
VERSION := 0.1.0

LIBRARIES := libbpf libxdp libmnl json-c libpcap libevent_core libevent_extra
WARNINGS := -Wall -Wextra -Werror
CFLAGS ?= -O2 -g
LOADER_FLAGS = -std=gnu11 -D_GNU_SOURCE -DGSRV6_VERSION='"$(VERSION)"' $(WARNINGS) \
	-Iinclude -Imaps -Iloader -isystem $(BUILD)/generated \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(LIBRARIES)))
LOADER_LIBS = $(shell $(PKG_CONFIG) --libs $(LIBRARIES))
# clang 19 has no -print-multiarch.
MULTIARCH := $(or $(shell $(CC) -print-multiarch 2>/dev/null),$(shell uname -m)-linux-gnu)
BPF_FLAGS = -target bpf -mcpu=v3 -std=gnu11 -O2 -g -ffreestanding $(WARNINGS) -Iinclude -Imaps -Ibpf \
	-idirafter /usr/include/$(MULTIARCH)

BPF_SOURCES := bpf/xdp.bpf.c bpf/xdp_fixed.bpf.c bpf/tc.bpf.c
LOADER_SOURCES := $(wildcard loader/*/*.c loader/*/wire/*.c)
LOADER_OBJECTS := $(LOADER_SOURCES:%.c=$(BUILD)/%.o)
MAIN_OBJECT := $(BUILD)/loader/cli/main.o
LIBRARY := $(BUILD)/libgsrv6.a
SKELETON := $(BUILD)/generated/gsrv6.skel.h

.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean help

all: $(BUILD)/gsrv6ctl ## build build/gsrv6ctl, with the BPF programs inside it

$(BUILD)/%.bpf.o: %.bpf.c
	@mkdir -p $(@D)
	$(CLANG) $(BPF_FLAGS) -MMD -MP -c $< -o $@

$(BUILD)/gsrv6.bpf.o: $(BPF_SOURCES:%.c=$(BUILD)/%.o)
	$(BPFTOOL) gen object $@ $^

$(SKELETON): $(BUILD)/gsrv6.bpf.o
	@mkdir -p $(@D)
	$(BPFTOOL) gen skeleton $< name gsrv6_bpf > $@

$(BUILD)/loader/hooks/programs.o: $(SKELETON)

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(LOADER_FLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(LIBRARY): $(filter-out $(MAIN_OBJECT),$(LOADER_OBJECTS))
	$(RM) $@
	$(AR) qcs $@ $^

$(BUILD)/gsrv6ctl: $(MAIN_OBJECT) $(LIBRARY)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LOADER_LIBS) -o $@

clean: ## remove everything built
	$(RM) -r $(BUILD)

help: ## list the targets
	@grep -hE '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /\t/' | expand -t 16

include $(wildcard scripts/*.mk tests/*.mk tests/*/*.mk)
-include $(shell find $(BUILD) -type f -name '*.d' 2>/dev/null)
