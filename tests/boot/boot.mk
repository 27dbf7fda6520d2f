.PHONY: test-systemd

test-systemd: ## boot systemd under QEMU with the package, and watch for leaks through reboots (root)
	$(call prepare,build lab vm deb boot,deb-package)
	@$(RUN_PYTHON) -c 'import sys, pathlib, vm.kernel; vm.kernel.fetch("6.1", pathlib.Path(sys.argv[1]))' \
		$(BUILD)/kernels
	@$(RUN_PYTHON) tests/runner/run.py --build $(BUILD) --timeout 3600 $(or $(TESTS),boot/)
