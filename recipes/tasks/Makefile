# `hmmasr train` on each benchmark task, with and without the encoder. recipes/README.md defines the tasks.
#   TASKS="one-take unknown"   only these tasks; each is also a target of this file
#   ENCODERS="tiny small"      the values of --encoder, one for each column
#   LOCAL_WAKE=python          a Python that has local-wake, for the target `local-wake`
include recipes/common.mk

OUT := $(BUILD)/tasks
ENCODERS := base none
# NAME:CORPUS:RUNS. A run is a folder with train.tsv and test.tsv.
DEFINED := one-take:fsdd:6 three-takes:fsdd:6 mandarin-own:mandarin:17 one-word:fsdd:18 \
  commands-1:commands:5 commands-5:commands:5 mandarin-lent:mandarin:5 many-words:many:4 \
  fsdd:fsdd:1 new-speaker:fsdd:6 new-speaker-adapt:fsdd:6 commands:commands:1 noise:commands:1 \
  unknown:commands:1 unknown-others:commands:3
field = $(word $(2),$(subst :, ,$(filter $(1):%,$(DEFINED))))
ALL := $(foreach task,$(DEFINED),$(firstword $(subst :, ,$(task))))
TASKS := $(if $(HAVE_NOISE),$(ALL),$(filter-out noise,$(ALL)))

ifneq ($(filter-out $(ALL),$(TASKS)),)
$(error There is no task $(filter-out $(ALL),$(TASKS)). Choose from: $(ALL))
endif

# $(call runs,TASKS) gives TASK/1 TASK/2 ...; $(call results,TASKS,SYSTEMS) the hypotheses of each.
NUMBERS := 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18
runs = $(foreach task,$(1),$(addprefix $(task)/,$(wordlist 1,$(call field,$(task),3),$(NUMBERS))))
results = $(foreach system,$(2),$(patsubst %,$(OUT)/$(system)/%/hypotheses.tsv,$(call runs,$(1))))
table = $(PYTHON) -m recipes.tasks.table $(OUT) --tasks $(1) --systems $(2)

$(OUT)/table.md: $(call results,$(TASKS),$(ENCODERS)) $(call changed,echo $(TASKS) $(ENCODERS),$(OUT)/table.rows)
	$(call table,$(TASKS),$(ENCODERS)) $(to_target)
	@echo $(TASKS) $(ENCODERS) > $(OUT)/table.rows
	@cat $@
	@$(if $(HAVE_NOISE),,echo "The noise task needs NOISE=folder: see data/README.md.")

$(foreach name,fsdd commands mandarin many,$(foreach split,train test, \
  $(eval $(name)_$(split) := $(CORPORA)/$(name)/$(split).tsv) \
  $(eval $(call watch,$(OUT)/$(name)-$(split).clips,$(name)_$(split),$(call corpus,$(name))))))

define task_rules
.PHONY: $(1)
$(1): $(call results,$(1),$(ENCODERS))
	@$(call table,$(1),$(ENCODERS))
$(OUT)/clips/$(1)/ready: $(foreach split,train test,$(OUT)/$(call field,$(1),2)-$(split).clips)
	$(PYTHON) -m recipes.tasks.prepare $(1) $(call field,$(1),3) $(CORPORA) $$(@D)
	@touch $$@
endef
$(foreach task,$(ALL),$(eval $(call task_rules,$(task))))
$(OUT)/clips/noise/ready: $(call corpus,noise)

# $(call run_rules,ENCODER,RUN,THE RUN WHOSE MODEL IT USES)
define run_rules
$(OUT)/$(1)/$(2)/model/hmmasr.json: $(OUT)/clips/$(dir $(2))ready | $(call installed,$(if $(filter none,$(1)),core,encoder))
	$(HMMASR) train $(OUT)/clips/$(2)/train.tsv -o $$(@D) --encoder $(1) $(FLAGS)
.PRECIOUS: $(OUT)/$(1)/$(2)/model/hmmasr.json
$(OUT)/$(1)/$(2)/hypotheses.tsv: $(OUT)/$(1)/$(3)/model/hmmasr.json $(OUT)/clips/$(dir $(2))ready
	@mkdir -p $$(@D) && $(HMMASR) inspect $$(<D) --json > $$(@D)/model.json
	$(HMMASR) recognize $$(<D) $(OUT)/clips/$(2)/test.tsv -o $$@ $(if $(findstring -adapt,$(2)),--adapt) $(FLAGS)
endef
$(foreach encoder,$(ENCODERS),$(foreach run,$(call runs,$(ALL)), \
  $(eval $(call run_rules,$(encoder),$(run),$(subst noise,commands,$(subst -adapt,,$(run)))))))

.PHONY: local-wake
local-wake: $(call results,many-words,$(ENCODERS) local-wake)
	@$(call table,many-words,$(ENCODERS) local-wake)
$(OUT)/local-wake/many-words/%/hypotheses.tsv: $(OUT)/clips/many-words/ready
	@mkdir -p $(@D) && echo '{"threshold": 0}' > $(@D)/model.json
	$(or $(LOCAL_WAKE),$(PYTHON)) -m recipes.tasks.local_wake $(<D)/$*/train.tsv $(<D)/$*/test.tsv $(to_target)
