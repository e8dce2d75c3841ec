# PROFILE=dev builds faster. CHORA=path uses that binary instead of building one.
PROFILE ?= release
PREFIX ?= $(HOME)/.local
PYTHON ?= python3
TASK ?= sv-benchmarks-subset/recursive-paper/mccarthy91.yml
# The tasks of `benchmark`: upstream's category if it is at hand, and otherwise ours.
TASKS ?= $(firstword $(wildcard $(addsuffix /ReachSafety-Recursive.set,../shared/sv-benchmarks sv-benchmarks/c sv-benchmarks-subset)))
SEEDS ?= 1-200

BUILT := $(or $(CARGO_TARGET_DIR),target)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))/chora
BINARY := $(or $(CHORA),$(BUILT))
NEEDS_BINARY := $(if $(CHORA),z3,build)
TOOLS := .deps/venv/bin

.PHONY: build demo test test-python fuzz campaign lint install archive benchmark scaling baseline z3 tools clean

build: z3
	cargo build --locked --profile $(PROFILE)

demo: $(NEEDS_BINARY)
	"$(BINARY)" verify "$(TASK)"

test: z3 tools
	cargo test --locked --workspace --profile $(PROFILE)
	$(MAKE) test-python CHORA="$(BUILT)"

test-python: $(NEEDS_BINARY) tools
	CHORA="$(BINARY)" $(TOOLS)/pytest

fuzz: $(NEEDS_BINARY)
	$(PYTHON) -m fuzz --chora "$(BINARY)" --seeds $(SEEDS) $(FUZZ_FLAGS)

# Every family, property and engine, at about 50 ms a program. It goes on from what results/campaign has.
campaign: SEEDS = 1-30000
campaign: $(NEEDS_BINARY)
	$(PYTHON) -m fuzz --chora "$(BINARY)" --seeds $(SEEDS) --family mixed --runs 1 --timeout 0.05 --long-timeout 0.4 \
		--output results/campaign --resume $(FUZZ_FLAGS)

lint: z3 tools
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	$(TOOLS)/ruff check .
	$(TOOLS)/ruff format --check .
	$(TOOLS)/mypy

install: $(NEEDS_BINARY)
	scripts/install "$(BINARY)" "$(DESTDIR)$(patsubst ~/%,$(HOME)/%,$(PREFIX))"

archive: $(NEEDS_BINARY)
	$(PYTHON) scripts/archive.py "$(BINARY)" dist

benchmark: $(NEEDS_BINARY) tools
	@test -n "$(CBMC)" || { echo "usage: make benchmark CBMC=path/to/cbmc [TASKS=set]" >&2; exit 2; }
	$(TOOLS)/python scripts/benchmark.py --chora "$(BINARY)" --cbmc "$(CBMC)" --output results $(TASKS)
	$(MAKE) scaling CHORA="$(BINARY)"

scaling: $(NEEDS_BINARY)
	$(PYTHON) scripts/scaling.py --chora "$(BINARY)"

baseline: $(NEEDS_BINARY)
	$(PYTHON) .ci/baseline.py record "$(BINARY)"

z3:
	@PYTHON="$(PYTHON)" scripts/install-z3

tools: .deps/venv/installed

.deps/venv/installed: requirements-dev.txt
	$(PYTHON) -m venv .deps/venv
	$(TOOLS)/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@

clean:
	rm -rf target dist results .deps
