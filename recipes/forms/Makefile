# Does the form of a recording change the word? One model hears the fsdd test clips in each form of forms.py.
#   MODEL=folder     spares training the fsdd model of `make tasks`
#   ENCODER=none     trains that model without the encoder
#   ONLY="mp3 m4a"   only these forms
include recipes/common.mk

OUT := $(BUILD)/forms
ENCODER := base
TASKS_MODEL := $(BUILD)/tasks/$(ENCODER)/fsdd/1/model
MODEL := $(TASKS_MODEL)
override TEST := $(CORPORA)/fsdd/test.tsv

ALL := $(shell sed -n 's/^    "\([a-z0-9-]*\)": Form.*/\1/p' recipes/forms/forms.py)
DEFAULT := $(filter-out $(if $(shell command -v ffmpeg),,m4a webm),$(ALL))
TABLE = $(PYTHON) -m recipes.forms.table
include recipes/rows.mk

$(eval $(call watch,$(OUT)/test.clips,TEST,$(call corpus,fsdd)))
$(eval $(call remember,$(OUT)/model.name,$(MODEL)))

$(TASKS_MODEL)/hmmasr.json:
	@$(MAKE) --no-print-directory -f recipes/tasks/Makefile ENCODERS=$(ENCODER) $@
.PRECIOUS: $(TASKS_MODEL)/hmmasr.json

$(OUT)/clean.tsv: $(MODEL)/hmmasr.json $(OUT)/model.name $(OUT)/test.clips
	$(HMMASR) recognize $(MODEL) $(TEST) -o $@ $(FLAGS)

# The words of the clean clips are the reference, so a form's accuracy is the share that keep their word.
$(ALL:%=$(OUT)/%.json): $(OUT)/%.json: $(OUT)/%/clips.tsv $(OUT)/clean.tsv
	$(HMMASR) recognize $(MODEL) $< -o $(OUT)/$*.tsv $(FLAGS)
	@$(HMMASR) score $(OUT)/clean.tsv $(OUT)/$*.tsv --json $(to_target)

$(ALL:%=$(OUT)/%/clips.tsv): $(OUT)/%/clips.tsv: $(OUT)/test.clips recipes/forms/forms.py
	$(PYTHON) -m recipes.forms.prepare $* $(TEST) $@
