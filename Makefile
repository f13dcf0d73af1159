# Each target does the set-up that it needs. ARGS goes to `efirig run` or to the benchmarks, AVA_ARGS to AVA:
#   make run ARGS='--grep PXE'
#   make test AVA_ARGS=harness/net ARGS=scenarios/network

# Debian keeps mkfs.fat and sgdisk outside an ordinary user's PATH.
export PATH := $(PATH):/usr/sbin:/sbin

.PHONY: build run test bench
.NOTPARALLEL:

build:
	@ci/setup

run: build
	@node harness/bin/efirig.js run $(ARGS)

test:
	@ci/setup --dev
	@node --import=tsx ci/test-all.ts $(AVA_ARGS) -- $(ARGS)

bench:
	@ci/setup --dev
	@node --import=tsx ci/bench/main.ts $(ARGS)
