PYTHON ?= python3
BIN := .venv/bin
# Idle BLAS threads spin, which slows the tests and spoils the benchmarks' processor times.
export OPENBLAS_NUM_THREADS ?= 1
# Bytecode is written on first import. pip would take a minute to write it for every module.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve test suite containers kernels lint bench load accuracy openapi pins clean

serve: .venv/.runtime
	$(BIN)/asianquote serve

test: .venv/.dev
	$(MAKE) --jobs 3 suite containers lint

# In the files' own order, so that the service's tests, which often wait, start first.
suite: kernels
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder --ignore tests/test_containers.py

containers: kernels
	$(BIN)/pytest --quiet -p no:cacheprovider tests/test_containers.py

# Compiled once here, so that the test processes do not each do it.
kernels: .venv/.dev
	$(BIN)/asianquote warm

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/.dev .venv/.bench
	$(BIN)/python -m benchmarks.speed $(BASELINES)
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.hedging
	$(BIN)/python -m benchmarks.serving.latency
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.baskets
	$(BIN)/python -m benchmarks.books
	$(BIN)/python -m benchmarks.calendars
	$(BIN)/python -m benchmarks.dealer
	$(BIN)/python -m benchmarks.local --speed
	$(BIN)/python -m benchmarks.arithmetic
	$(BIN)/python -m benchmarks.starting $(RELEASED)

load: .venv/.dev
	$(BIN)/python -m benchmarks.serving.load

accuracy: .venv/.dev
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.hedging accuracy
	$(BIN)/python -m benchmarks.dealer accuracy
	$(BIN)/python -m benchmarks.local
	$(BIN)/python -m benchmarks.greeks

openapi: .venv/.runtime
	$(BIN)/python -m app.specification > openapi/openapi.json
	$(BIN)/python -m app.specification client > asianquote/_results.py

pins: .venv/.dev
	$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header pyproject.toml \
		-o requirements/runtime.txt
	for extra in dev bench; do \
		$(BIN)/uv pip compile -q --universal --python-version 3.11 --no-header pyproject.toml \
			--extra $$extra -c requirements/runtime.txt -o requirements/$$extra.txt || exit; \
	done

clean:
	find . -name .venv -prune -o -name __pycache__ -prune -exec rm -r {} +

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: requirements/runtime.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --requirement $< --editable .
	touch $@

# uv takes seconds where pip takes a minute. It reads none of pip's settings, so it is given pip's
# index, and pip takes over if it still fails.
.venv/.dev .venv/.bench: .venv/.%: requirements/%.txt pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint requirements/dev.txt uv
	index=$${PIP_INDEX_URL:-$$($(BIN)/pip config get global.index-url 2>/dev/null)}; \
	env $${index:+UV_DEFAULT_INDEX=$$index} \
		$(BIN)/uv pip install --quiet --python $(BIN)/python --requirement $< --editable . \
		|| $(BIN)/pip install --quiet --no-compile --requirement $< --editable .
	touch $@
