# Makes the statistics of unrelated speech that ship with the package, for each encoder in ENCODERS.
include recipes/common.mk

OUT := $(BUILD)/background
ENCODERS := tiny base small

.PHONY: install
install: $(ENCODERS:%=$(OUT)/%.npz)
	cp $^ hmmasr/encoder/statistics/

$(OUT)/clips.tsv: $(foreach name,commands fsdd mandarin wake many talk,$(call corpus,$(name))) | $(call installed,encoder)
	$(PYTHON) -m recipes.background.prepare $(CORPORA) $@

.PRECIOUS: $(OUT)/%/hmmasr.json
$(OUT)/%/hmmasr.json: $(OUT)/clips.tsv
	$(HMMASR) extract $< -o $(@D) --encoder $* $(FLAGS)

$(OUT)/%.npz: $(OUT)/%/hmmasr.json
	$(PYTHON) -m recipes.background.estimate $(<D) $@
