# The long form of the simulation; see docs/testing.md.

.PHONY: faults

SEEDS ?= 100000
FIRST_SEED ?= 1

faults: ## Run SEEDS=100000 seeds of the simulation, from FIRST_SEED=1
	go test -count 1 -timeout 0 -v ./test/faults -seed '$(FIRST_SEED)' -seeds '$(SEEDS)' -failures 10
