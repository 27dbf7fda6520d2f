source_files = $(sort $(shell find $(1) -type f -name '$(2)'))
C_FILES = $(call source_files,bpf include loader maps tests,*.[ch])
SHELL_FILES = .ci/run $(call source_files,scripts tests,*.sh) scripts/packaging/completion.bash \
	$(addprefix scripts/packaging/debian/,postinst postrm prerm)
TYPED_PYTHON_FILES = $(call source_files,scripts tests/runner,*.py)

.PHONY: format lint lint-format lint-layers lint-python lint-shell lint-tidy

lint: ## install what is missing and run clang-format, clang-tidy, shellcheck, mypy and the check of layers
	$(call prepare,build test lint,-k -O lint-format lint-layers lint-shell lint-python lint-tidy)

format: ## format the C files
	clang-format -i $(C_FILES)

lint-format:
	clang-format --dry-run -Werror $(C_FILES)
	@! grep -nE '\?:$$|^\s*\?:' $(C_FILES) || { echo 'Split these into statements.'; false; }

lint-layers:
	$(PYTHON) -B scripts/layers.py

lint-shell:
	shellcheck $(SHELL_FILES)

# The benchmark is checked apart, since its modules are top-level ones too.
MYPY = MYPYPATH=scripts mypy --strict --no-error-summary --cache-dir $(BUILD)/mypy

lint-python:
	$(MYPY) $(TYPED_PYTHON_FILES)
	$(MYPY) $(call source_files,tests/bench,*.py)

lint-tidy: $(addprefix tidy/,$(filter %.c,$(C_FILES)))

# `make tidy/loader/base/error.c` checks one file. Without carets, clang does not print how many
# warnings it hid in system headers.
TIDY = clang-tidy --quiet $< -- -fno-caret-diagnostics

tidy/%.bpf.c: %.bpf.c
	$(TIDY) $(BPF_FLAGS)

tidy/%.c: %.c | $(SKELETON)
	$(TIDY) $(LOADER_FLAGS) $(CPPFLAGS)
