# Every target sets up what it needs, and can be run again.
PYTHON ?= python3
BIN := .venv/bin
NODE_MODULES := web/lint/node_modules

C := libqcz/src
BINDING := quatcompress/codec/kernels/extension
EXAMPLE := libqcz/examples/to_pam.c
NATIVE := tests/codec/native
C_FILES := $(wildcard libqcz/*/*.[ch] $(C)/*/*.[ch] $(BINDING)/*.c)
DECODER := $(C)/qcz.c $(wildcard $(C)/build_*.c)
CFLAGS_STRICT := -std=c11 -ffp-contract=off -Wall -Wextra -Wshadow -Werror -Ilibqcz/include -I$(C)
SOURCES := pyproject.toml setup.py $(C_FILES)
ARM_CC := aarch64-linux-gnu-gcc $(CFLAGS_STRICT) -O3 -static
AVX512_CC := $(CC) $(CFLAGS_STRICT) -O2 -mavx2 -mfma -Wno-psabi $(NATIVE)/emulated_avx512.c \
	$(filter-out %avx512.c,$(DECODER))
CASES ?= 200000
SEED ?= 1
export QUATCOMPRESS_MODELS := build/models

.PHONY: demo test test-slow test-numpy test-c test-browser web lint lint-js package fuzz arm avx512 lowest clean

demo: .venv/.base
	$(BIN)/quatcompress sample_images/astronaut.png --rank 20 --method drsm-altproj --out-dir demo --force
	$(BIN)/quatcompress sample_images/astronaut.png --rank 5,10,20,40 --html demo/page.html --out-dir demo --force
	$(BIN)/quatcompress compare sample_images/astronaut.png --rank 10,20,40 --method auglag --baselines --html demo/rivals.html --force
	$(BIN)/quatcompress encode sample_images/astronaut.png --out-dir demo --force
	$(BIN)/quatcompress decode demo/astronaut.qcz --force
	@echo "Open $(CURDIR)/demo/page.html and rivals.html in a browser."

test: .venv/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow"

# The long sweeps, and the tests that start a Dask cluster.
test-slow: .venv/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m slow

# The codec's tests again, as an install with no compiler runs them. Those that choose their own
# kernels have been run on NumPy's by the two targets above.
test-numpy: .venv/.test
	QUATCOMPRESS_KERNELS=numpy $(BIN)/pytest -q -n auto --maxprocesses 4 tests/codec tests/test_plugin.py \
		-m "not every_kernel" --ignore tests/codec/test_kernels.py --ignore tests/codec/test_compiled_decoder.py

# The HTML page and the browser's decoder, in headless Chromium and Firefox.
test-browser: .venv/.browser $(NODE_MODULES) web
	bash .ci/need chromium firefox-esr
	$(BIN)/pytest -q tests/browser

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	for file in $(DECODER) $(BINDING)/module.c; do $(CC) $(CFLAGS_STRICT) -O2 -c -o /dev/null $$file \
		-DQCZ_ENCODER -DPy_LIMITED_API=0x030B0000 \
		-isystem "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')" || exit 1; done

lint-js: $(NODE_MODULES)
	$(NODE_MODULES)/.bin/eslint -c web/lint/eslint.config.mjs web/src web/lint/*.mjs quatcompress/reports/assets
	$(NODE_MODULES)/.bin/tsc -p web/lint
	$(NODE_MODULES)/.bin/tsc -p web

package: .venv/.dev
	bash .ci/check-package $(BIN)/python

# The trained models, as the C decoder takes them.
build/models: $(wildcard quatcompress/codec/models/*.*) | .venv/.base
	$(BIN)/python -m quatcompress.codec.models.export $@
	touch $@

# The browser's decoder, its polyfill and its viewer.
web: build/qcz.wasm build/models
	rm -rf web/dist && mkdir web/dist
	cp build/qcz.wasm web/qcz.d.ts web/src/*.js web/src/*.html web/src/*.css web/dist
	for model in build/models/*.bin; do gzip -9n < $$model > web/dist/$$(basename $$model .bin).gz.bin; done

build/qcz.wasm: $(C_FILES) web/src/host.c
	bash .ci/need clang lld wasi-libc
	mkdir -p build
	clang --target=wasm32-wasi $(CFLAGS_STRICT) -O2 -flto -msimd128 -mbulk-memory -msign-ext \
		-mnontrapping-fptoint -nostdlib web/src/host.c $(DECODER) -lc -o $@ \
		-Wl,--no-entry,--strip-all,--stack-first,-z,stack-size=262144,--max-memory=2147483648 \
		-Wl,--export=malloc,--export=free,--export=qcz_model_size

# libFuzzer on whole files, under AddressSanitizer and UBSan. The golden files are its seeds.
fuzz: build/fuzz build/models
	rm -rf build/corpus && mkdir build/corpus && cp tests/data/golden/*.qcz build/corpus
	ASAN_OPTIONS=malloc_context_size=0:quarantine_size_mb=16 build/fuzz build/corpus \
		-seed=$(SEED) -runs=$(CASES) -max_len=9000 -len_control=0 -timeout=20 \
		-artifact_prefix=build/ -verbosity=0 -print_funcs=0 -print_final_stats=1

build/fuzz: $(C_FILES)
	bash .ci/need clang libclang-rt-dev libwebp-dev zlib1g-dev
	mkdir -p build
	clang $(CFLAGS_STRICT) -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		-fno-sanitize-coverage=trace-cmp -DHAVE_LIBRARIES libqcz/fuzz/fuzz.c $(DECODER) -lwebp -lz -o $@

# A C program that uses the decoder alone, against the golden files.
test-c: .venv/.test build/models
	bash .ci/need libwebp-dev zlib1g-dev
	$(CC) $(CFLAGS_STRICT) -O2 -DHAVE_LIBRARIES $(EXAMPLE) $(DECODER) -lwebp -lz -o build/to_pam
	$(BIN)/python -m tests.codec.native.check_program build/to_pam

# The NEON build, under an emulator: the decoder on the golden files, and the encoder's kernels.
arm: .venv/.test build/models
	bash .ci/need gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
	$(ARM_CC) $(EXAMPLE) $(DECODER) -o build/to_pam-arm
	$(BIN)/python -m tests.codec.native.check_program qemu-aarch64 build/to_pam-arm
	$(BIN)/python -m tests.codec.native.record build/encoder.calls
	$(ARM_CC) -DQCZ_ENCODER $(NATIVE)/replay.c $(DECODER) -o build/replay-arm
	qemu-aarch64 build/replay-arm build/encoder.calls

# The AVX-512 build on any processor with AVX2, through SIMDe, in the same two checks.
avx512: .venv/.test build/models
	bash .ci/need libsimde-dev libwebp-dev zlib1g-dev
	$(AVX512_CC) -DHAVE_LIBRARIES $(EXAMPLE) -lwebp -lz -o build/to_pam-avx512
	$(BIN)/python -m tests.codec.native.check_program build/to_pam-avx512
	$(BIN)/python -m tests.codec.native.record build/encoder.calls
	$(AVX512_CC) -DQCZ_ENCODER $(NATIVE)/replay.c -o build/replay-avx512
	build/replay-avx512 build/encoder.calls

# The tests, at the oldest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	sed -n 's/.*"\([a-z][a-z-]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml > build/lowest/pins.txt
	build/lowest/bin/pip install -q -c build/lowest/pins.txt -e '.[test]'
	build/lowest/bin/pytest -q -n auto --maxprocesses 4

clean:
	rm -rf .venv $(NODE_MODULES) build dist demo web/dist quatcompress/codec/kernels/_native*.so

$(NODE_MODULES): web/lint/package.json
	cd web/lint && npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

# Each install compiles the C, so it also counts for the smaller sets of extras that it holds.
.venv/.test .venv/.browser .venv/.dev: .venv/.%: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	touch .venv/.base .venv/.test $@

.venv/.all: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev,browser]'
	touch .venv/.base .venv/.test .venv/.browser .venv/.dev $@
