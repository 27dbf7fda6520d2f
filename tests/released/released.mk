# The released main, whose map layout is 1.
RELEASE ?= 0d7a54e
RELEASED := $(BUILD)/released/$(RELEASE)

.PHONY: test-released

$(RELEASED)/build/gsrv6ctl:
	@git cat-file -e '$(RELEASE)^{commit}' || { \
		echo "test-released needs commit $(RELEASE): use a full git clone" \
			"(git fetch --unshallow)" >&2; exit 1; }
	@mkdir -p $(RELEASED)
	git archive $(RELEASE) | tar -x -C $(RELEASED)
	$(MAKE) -C $(RELEASED) BUILD=build

test-released: ## take over a running node from the build of commit RELEASE (root)
	$(call prepare,build lab test,all $(RELEASED)/build/gsrv6ctl)
	@export GSRV6_RELEASED=$(abspath $(RELEASED))/build/gsrv6ctl; \
		$(RUN_PYTHON) tests/runner/run.py --build $(BUILD) released/
