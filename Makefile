PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CHECK_PYTHON := import sys; sys.exit("kspjax needs Python 3.11 to 3.13, not " + sys.version.split()[0]) \
  if not (3, 11) <= sys.version_info < (3, 14) else None

.PHONY: run test test-slow lint docs bench kernels

run: $(VENV)/.installed
	$(BIN)/kspjax $(ARGS)
	@command -v kspjax >/dev/null || echo "(To have the kspjax command, first: source $(BIN)/activate)" >&2

# Reordering would leave the files with a few slow tests for the end, when other workers idle.
test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses=auto --dist=loadfile --no-loadscope-reorder \
	  -m "not slow" $(ARGS)

# The longest tests, and the examples of every page and docstring.
test-slow: $(VENV)/.installed-dev
	$(BIN)/python -m pytest --numprocesses=auto --maxschedchunk=1 -m slow $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Into site/. A dead link, or a page that the navigation lacks, fails it.
docs: $(VENV)/.installed-docs
	$(BIN)/mkdocs build --strict $(ARGS)

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks $(ARGS)

# XLA's GPU compiler needs no GPU. It is kept apart, so that JAX looks for none in other runs.
kernels: $(VENV)/cuda/.installed
	PYTHONPATH=$(VENV)/cuda JAX_PLATFORMS=cpu TF_CPP_MIN_LOG_LEVEL=2 \
	  XLA_FLAGS=--xla_gpu_cuda_data_dir=$(VENV)/cuda/nvidia/cuda_nvcc \
	  $(BIN)/python -m benchmarks.kernels $(ARGS)

$(VENV)/cuda/.installed: $(VENV)/.installed
	version=$$($(BIN)/python -c 'import jaxlib.version as v; print(v.__version__)') && \
	  $(BIN)/python -m pip install --quiet --no-deps --upgrade --target $(VENV)/cuda \
	  jax-cuda12-pjrt==$$version jax-cuda12-plugin==$$version \
	  nvidia-cuda-nvcc-cu12 nvidia-cuda-runtime-cu12
	touch $@

# An environment that an unsupported Python or a failed attempt left behind is made afresh.
$(VENV)/.installed: pyproject.toml constraints.txt
	@$(BIN)/python -c '$(CHECK_PYTHON); import pip' 2>/dev/null || { \
	  $(PYTHON) -c '$(CHECK_PYTHON)' || { echo "Name another: make PYTHON=python3.12" >&2; exit 1; }; \
	  $(PYTHON) -m venv $(if $(wildcard $(VENV)/pyvenv.cfg),--clear) $(VENV); }
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

$(VENV)/.installed-docs: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[docs]'
	touch $@
