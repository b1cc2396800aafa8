define HELP
make demo                 train and score two recognizers on a small synthetic corpus
make test                 run the tests
make run TRAIN=a TEST=b   the job of the demo on your own recordings; also takes SIZE= and STATES=
make fsdd                 the same on real speech: ten digits, six speakers
make commands             the same on nine words from hundreds of speakers
make an4                  connected speech with phones and triphones (slow)
make strings              word models trained on strings of digits
make forms                the same clips at other rates, in other formats and with faults
make stream               `hmmasr listen` on a stream of words, and on noise
make spotting             commands found and false alarms of `listen`, beside PocketSphinx (slow)
make spotting-timing      its delay, share of a core and memory
make spotting-weights     renew the weights that tell a command from talk (slow)
make tasks                `hmmasr train` on every benchmark task, as one table (slow)
make background           renew the statistics of speech that ship with the encoder (slow)
make compare              every classic method, as one table (slow)
make bench                time and memory, beside Kaldi and other packages (slow)
make pictures             renew the pictures of docs/
make corpora              only fetch the public corpora
make lint                 check style, types and the import layers
make clean                delete all output, fetched corpora included

Output goes under build/. Packages go into .venv/, unless PYTHON=path names a Python that has them.
recipes/README.md lists the other settings.
endef

.DEFAULT_GOAL := help
include recipes/common.mk

RECIPES := demo run fsdd commands an4 strings forms stream spotting tasks background compare
.PHONY: help test lint clean corpora bench pictures spotting-timing spotting-weights $(RECIPES)
# Recipes share the environment and the corpora, so they take turns. Within one, -j still applies.
.NOTPARALLEL:

help:
	@: $(info $(HELP))

$(RECIPES): | $(call installed,core)
	@$(MAKE) --no-print-directory -f recipes/$@/Makefile

spotting-timing spotting-weights: spotting-%: | $(call installed,encoder)
	@$(MAKE) --no-print-directory -f recipes/spotting/Makefile $*

spotting: | $(call installed,encoder) $(call installed,plot) $(call installed,bench)

bench: | $(call installed,bench)
	@$(MAKE) --no-print-directory -f benchmarks/Makefile

pictures: | $(call installed,plot)
	@$(MAKE) --no-print-directory -f docs/Makefile HMMASR=$(call path,hmmasr_command)
hmmasr_command := $(HMMASR)

$(VENV)/installed-bench $(VENV)/installed-plot: $(VENV)/installed-%: $(VENV)/installed-core
	$(PYTHON) -m pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@

corpora: $(foreach name,fsdd commands an4 $(if $(HAVE_NOISE),noise),$(call corpus,$(name)))
	@$(if $(HAVE_NOISE),,echo "No noise recordings yet: see data/README.md.")
	@echo "To test on real speech: make test HMMASR_CORPORA=$(CORPORA)"

test: | $(call installed,test)
	$(PYTHON) -m pytest -n 2 $(PYTEST_ARGS)

lint: | $(call installed,lint)
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(PYTHON) -c 'from importlinter.cli import lint_imports_command as main; main()'

clean:
	rm -rf $(addprefix $(BUILD)/,$(RECIPES) bench walkthrough corpora)
	@rmdir $(BUILD) 2>/dev/null || true
