# Each target installs what it lacks: system packages with apt, Python packages into .venv.
# `make help` lists them.

PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
# More for pip, CMake, pytest and the benchmark, such as ALSO="jax torch".
ALSO ?=
CMAKE_ARGS ?=
PYTEST_ARGS ?=
BENCH_ARGS ?=
# Or mamba, or conda.
CONDA ?= micromamba

bin := $(CURDIR)/.venv/bin
export PATH := $(bin):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)
export CTEST_PARALLEL_LEVEL := $(JOBS)
MAKEFLAGS += --no-print-directory

apt := bash scripts/install-debian-packages.sh $(PYTHON)
pip := "$(bin)/python" -m pip install --quiet --no-compile
cmake := "$(bin)/cmake"
ctest := "$(bin)/ctest" --output-on-failure --no-tests=error --timeout 600
configure := $(cmake) -S . -G Ninja --log-level=WARNING -DLAGUERRE_TESTS=ON \
  -DCMAKE_UNITY_BUILD=ON $(CMAKE_ARGS)
cpp_files = $(shell find cpp tests/cpp examples benchmarks -name '*.cpp' -o -name '*.hpp')

.PHONY: help demo test test-install test-programs test-clang lint sanitize docs bench wheel clean
.PHONY: system gmsh-libraries configure extension compile example

help:
	@sed -n 's/^\([a-z-]*\):.*## /make \1\t/p' Makefile | expand -t 20

demo: extension extras-plot ## Solve a built-in problem, and write its cells and a picture
	"$(bin)/laguerre" demo

# The test packages download while the compiler works.
test: .venv/tools gmsh-libraries ## Run the C++ tests, the C++ example and the Python tests
	@$(MAKE) -j2 compile extras-test
	$(ctest) --test-dir build/release
	@$(if $(wildcard examples/cpp/*.cpp),$(MAKE) example)
	"$(bin)/pytest" $(PYTEST_ARGS)

test-install: extras-plot ## Install a copy as pip does for a user, and run the demo with it
	rm -rf build/copy build/pip
	CMAKE_ARGS="$(CMAKE_ARGS)" SKBUILD_BUILD_DIR=build/pip \
	  $(pip) --no-build-isolation --no-deps --target build/copy .
	cd build/copy && PYTHONPATH=. "$(bin)/python" bin/laguerre demo

test-programs: gmsh-libraries extension extras-test ## Have Gmsh, OpenFOAM and ParaView check large exports
	@$(apt) openfoam paraview python3-paraview
	"$(bin)/pytest" tests/programs $(PYTEST_ARGS)

# The extension goes into a copy of the package, so that the one in python/ stays as it is.
clang_env := $(CURDIR)/build/clang-env
test-clang: $(clang_env)/bin/clang++ gmsh-libraries extras-test ## Run the tests with conda-forge's Clang and CGAL 6
	$(configure) -B build/clang -DLAGUERRE_PYTHON=ON -DCMAKE_CXX_COMPILER="$<" \
	  -DCMAKE_PREFIX_PATH="$(clang_env)" -DPython_EXECUTABLE="$(bin)/python" \
	  -Dpybind11_DIR="$$("$(bin)/pybind11-config" --cmakedir)"
	$(cmake) --build build/clang
	$(ctest) --test-dir build/clang
	rm -rf build/clang/python && cp -r python build/clang && rm -f build/clang/python/laguerre/*.so
	$(cmake) --install build/clang --component python --prefix build/clang/python
	PYTHONPATH="$(CURDIR)/build/clang/python" LD_LIBRARY_PATH="$(clang_env)/lib" \
	  "$(bin)/pytest" $(PYTEST_ARGS)

$(clang_env)/bin/clang++:
	$(CONDA) create --yes --quiet --prefix "$(clang_env)" --override-channels --channel conda-forge \
	  clangxx "cgal-cpp>=6" tbb-devel doctest

lint: configure extras-lint ## Check the format, the types and the linters' rules
	"$(bin)/ruff" check .
	"$(bin)/ruff" format --check .
	"$(bin)/mypy"
	@echo clang-format; "$(bin)/clang-format" --dry-run --Werror $(cpp_files)
	@echo clang-tidy; { sed -n 's/^ *"file": "\(.*\)",*$$/\1/p' build/release/compile_commands.json; \
	  ls examples/cpp/*.cpp benchmarks/*.cpp; } \
	  | xargs -d '\n' -n 1 -P $(JOBS) "$(bin)/clang-tidy" --quiet -p build/release \
	    --extra-arg=-Wno-unknown-warning-option --extra-arg=-Wno-unused-command-line-argument

sanitize: .venv/tools ## Run the C++ tests under the address and undefined-behaviour sanitizers
	$(configure) -B build/sanitize -DCMAKE_BUILD_TYPE=Sanitize
	$(cmake) --build build/sanitize
	UBSAN_OPTIONS=print_stacktrace=1 $(ctest) --test-dir build/sanitize

docs: extras-docs ## Build the manual into site/
	"$(bin)/mkdocs" build --strict

bench: extension extras-plot build/sdot/ready ## Time the solver beside sdot
	@$(apt) libeigen3-dev
	"$(bin)/python" benchmarks/semidiscrete.py --sdot build/sdot/bin/python $(BENCH_ARGS)

# The wheel is built from the sdist, which proves that the sdist is whole.
wheel: .venv/tools ## Build an sdist and a self-contained wheel into dist/
	$(pip) build "auditwheel>=6.4" patchelf
	rm -rf build/wheel
	CMAKE_ARGS="-DLAGUERRE_BUNDLED_LICENCES=ON $(CMAKE_ARGS)" \
	  "$(bin)/python" -m build --outdir build/wheel
	"$(bin)/auditwheel" repair --strip --wheel-dir dist build/wheel/*.whl
	cp build/wheel/*.tar.gz dist

clean: ## Remove all that these targets made, but for the system packages
	rm -rf .venv build demo dist site python/laguerre/_core.*.so

system:
	@$(apt) g++ libcgal-dev libgmp-dev libmpfr-dev libtbb-dev doctest-dev

# Gmsh's wheel links to these, even where it draws nothing.
gmsh-libraries: | system
	@$(apt) libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1

.venv/tools: Makefile | system
	$(PYTHON) -m venv .venv
	$(pip) "cmake>=3.22" ninja "pybind11>=2.12" "scikit-build-core>=0.11"
	@touch $@

# Links .venv to python/ and installs one extra. It compiles nothing: `extension` does, in the
# same folder as the C++ tests, so that the core is compiled once for both.
extras-%: .venv/tools
	SKBUILD_WHEEL_CMAKE=false SKBUILD_EDITABLE_MODE=inplace \
	  $(pip) --no-build-isolation --editable ".[$*]" $(ALSO)

configure: .venv/tools
	$(configure) -B build/release -DLAGUERRE_PYTHON=ON -DCMAKE_EXPORT_COMPILE_COMMANDS=ON \
	  -DPython_EXECUTABLE="$(bin)/python" -Dpybind11_DIR="$$("$(bin)/pybind11-config" --cmakedir)"

extension: target := _core
compile: target := all
extension compile: configure
	$(cmake) --build build/release --target $(target)
	$(cmake) --install build/release --component python --prefix python

example: compile
	rm -rf build/installed
	$(cmake) --install build/release --component cpp --prefix build/installed > /dev/null
	$(cmake) -S examples/cpp -B build/example -G Ninja --log-level=WARNING \
	  -DCMAKE_PREFIX_PATH="$(CURDIR)/build/installed" $(CMAKE_ARGS)
	$(cmake) --build build/example
	cd build/example && ./example

# sdot needs a newer Python than Laguerre does, so it has an environment of its own.
SDOT_PYTHON ?= $(shell \
  for python in $(PYTHON) python3.12 python3.13 $$HOME/.pyenv/versions/3.1[2-9]*/bin/python; do \
    $$python -c 'import sys; assert sys.version_info >= (3, 12); print(sys.executable)' \
      2> /dev/null && break; \
  done)

build/sdot/ready:
	$(or $(SDOT_PYTHON),$(error sdot needs Python 3.12 or later: set SDOT_PYTHON)) -m venv build/sdot
	build/sdot/bin/python -m pip install --quiet sdot==2026.10.22.1 jax scipy
	@touch $@
