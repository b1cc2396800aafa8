# What every recipe shares: the environment, the public corpora, and noticing that a corpus has changed.
# All paths are relative to the top of the checkout, so run a recipe from there: make -f recipes/NAME/Makefile

BUILD := build
VENV := .venv
BASE_PYTHON := python3
CORPORA := $(BUILD)/corpora

# Unusable clips are named and the work goes on; scoring then counts them as errors.
FLAGS = --skip-bad $(jobs)
jobs = $(if $(JOBS),--jobs $(JOBS))

.SUFFIXES:
.PHONY: FORCE
# Set aside while the rules below are read, so that none of them becomes the default.
RECIPE_GOAL := $(.DEFAULT_GOAL)

# $(call path,NAME): the variable NAME as one shell word, whatever spaces, quotes or dollars it holds.
path = $(subst '~/,~/','$(subst ','\'',$(value $(1)))')
# Ends a command, so that its output becomes the target only when it is complete.
to_target = > $@.part && mv $@.part $@
# $(call changed,COMMAND,FILE): a prerequisite that forces a rule, unless COMMAND prints what FILE holds.
changed = $(shell $(1) 2>/dev/null | cmp -s - $(2) || echo FORCE)

# The environment. $(call installed,EXTRA) is the prerequisite that provides an extra of pyproject.toml.
ifeq ($(origin PYTHON),command line)
else ifeq ($(origin HMMASR),command line)
PYTHON := $(firstword $(wildcard $(dir $(firstword $(HMMASR)))python) $(BASE_PYTHON))
else
PYTHON := $(VENV)/bin/python
installed = $(VENV)/installed-$(1)
endif
HMMASR := $(PYTHON) -m hmmasr

$(addprefix $(VENV)/installed-,core test lint encoder): $(VENV)/installed-%: pyproject.toml
	@$(BASE_PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	  { echo "hmmasr needs Python 3.11 or later. Name one, as in: make BASE_PYTHON=python3.12 demo" >&2; exit 1; }
	test -x $(VENV)/bin/pip || $(BASE_PYTHON) -m venv $(VENV)
	$(PYTHON) -m pip install --quiet --disable-pip-version-check -e '.$(filter-out [core],[$*])'
	@touch $@

# The public corpora. $(call corpus,NAME) is the prerequisite that provides $(CORPORA)/NAME.
corpus = $(CORPORA)/$(1)/source.txt

define fetch_rule
ifneq ($$(value HMMASR_CORPORA),)
$(2) ?= $$(shell test -d $$(call path,HMMASR_CORPORA)/$(1) && printf '%s' $$(call path,HMMASR_CORPORA)/$(1))
endif
$(1)_source := $$(if $$(filter file,$$(origin $(2))),$$($(2)),$$(value $(2)))
$(call corpus,$(1)): $$(if $$($(1)_source),$$(call changed,printf '%s\n' $$(call path,$(1)_source),$(call corpus,$(1)))) \
    | $(call installed,core)
	$$(PYTHON) -m recipes.fetch $(1) $$(@D) $$(if $$($(1)_source),--source $$(call path,$(1)_source)) \
	  $$(if $$(COMMIT),--commit $$(COMMIT))
endef
$(eval $(call fetch_rule,fsdd,FSDD))
$(eval $(call fetch_rule,commands,COMMANDS))
$(eval $(call fetch_rule,an4,AN4))
$(eval $(call fetch_rule,noise,NOISE))
$(eval $(call fetch_rule,mandarin,MANDARIN))
$(eval $(call fetch_rule,wake,WAKE))
$(eval $(call fetch_rule,talk,TALK))
$(eval $(call fetch_rule,sounds,SOUNDS))
$(eval $(call fetch_rule,many,MANY))
HAVE_NOISE := $(or $(noise_source),$(wildcard $(call corpus,noise)))

# $(eval $(call watch,FILE,NAME,PREREQUISITES)): FILE lists the clips of the corpus in the variable NAME. It is
# rewritten when a clip is added, removed, changed or relabelled, which make cannot see for itself.
pattern = $(if $(value PATTERN),--pattern $(call path,PATTERN))
list_clips = $(PYTHON) -m recipes.list_clips $(call path,$(1)) $(pattern)
define watch
$(1): $(3) $$(call changed,$$(call list_clips,$(2)),$(1)) | $(call installed,core)
	@mkdir -p $$(@D)
	@$$(call list_clips,$(2)) $$(to_target)
endef

.DEFAULT_GOAL := $(RECIPE_GOAL)
