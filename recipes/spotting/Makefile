# `hmmasr listen` on commands that are alone, in quick succession or amid talk, and on talk and sounds that hold none.
# SYSTEMS chooses among encoders, none and pocketsphinx. PARTS="0 1 2" hears only those parts of the talk.
include recipes/common.mk

OUT := $(BUILD)/spotting
SYSTEMS := base none pocketsphinx
ENCODER := base
PARTS := 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19
VOCABULARIES := 0 1 2 3 4 5 6 7
SOURCES := $(foreach name,wake mandarin commands talk sounds noise,$(call corpus,$(name)))

commands = $(VOCABULARIES:%=$(OUT)/$(1)/commands-%.json)
others = $(PARTS:%=$(OUT)/$(1)/talk-%.json) $(patsubst %,$(OUT)/$(1)/sounds-%.json,0 1 2 3)
RESULTS := $(foreach system,$(SYSTEMS),$(call commands,$(system)) $(call others,$(system)))

$(OUT)/table.md: $(RESULTS) $(call changed,echo $(SYSTEMS) $(PARTS),$(OUT)/table.rows)
	@$(PYTHON) -m recipes.spotting.report $(OUT)/misses.png $(RESULTS) $(to_target)
	@echo $(SYSTEMS) $(PARTS) > $(OUT)/table.rows
	@cat $@

$(RESULTS): $(SOURCES)
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -m recipes.spotting.hear $(CORPORA) $@

# The streams of commands train the models, which all the others then share.
$(foreach system,$(SYSTEMS),$(eval $(call others,$(system)): | $(call commands,$(system))))

.PHONY: timing weights
timing: $(SOURCES)
	$(PYTHON) -m recipes.spotting.timing $(CORPORA) $(OUT)/$(ENCODER)/models $(if $(MINUTES),--minutes $(MINUTES))

weights: $(SOURCES) $(call corpus,fsdd)
	OPENBLAS_NUM_THREADS=1 $(PYTHON) -m recipes.spotting.fit $(CORPORA) $(OUT) $(ENCODER)
