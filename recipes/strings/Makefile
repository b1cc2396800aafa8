# Word models trained with no time marks, on strings of digits joined from fsdd clips.
#   ONLY=best   `hmmasr train` on all the strings, which is slow and so left out otherwise; ONLY=all gives every row
include recipes/common.mk

OUT := $(BUILD)/strings
ALL := gmm best two-words-gmm two-words-best
DEFAULT := $(filter-out best,$(ALL))
include recipes/rows.mk recipes/systems.mk

override TRAIN := $(CORPORA)/fsdd/train.tsv
override TEST := $(CORPORA)/fsdd/test.tsv
$(eval $(call watch,$(OUT)/train.clips,TRAIN,$(call corpus,fsdd)))
$(eval $(call watch,$(OUT)/test.clips,TEST,$(call corpus,fsdd)))

SPLITS := train test
$(SPLITS:%=$(OUT)/digits/%.tsv): $(OUT)/digits/%.tsv: $(OUT)/%.clips
	$(PYTHON) -m recipes.strings.prepare $(CORPORA)/fsdd/$*.tsv $@
$(SPLITS:%=$(OUT)/two-words/%.tsv): $(OUT)/two-words/%.tsv: $(OUT)/%.clips
	$(PYTHON) -m recipes.strings.prepare $(CORPORA)/fsdd/$*.tsv $@ --words zero one $(if $(filter train,$*),--most 30)

# $(call both,PREFIX,FOLDER): the two ways to train on the strings in a folder.
define both
$(call stage,$(1)features,extract $(2)/train.tsv,$(2)/train.tsv)
$(call stage,$(1)gmm,train-hmm $(OUT)/$(1)features --units word,$(call made,$(1)features))
$(call stage,$(1)best,train $(2)/train.tsv --encoder none --units word,$(2)/train.tsv)
$(foreach name,$(1)gmm $(1)best,$(call row,$(name),$(name),$(2)/test.tsv,--grammar loop,$(2)/test.tsv))
endef
$(eval $(call both,,$(OUT)/digits))
$(eval $(call both,two-words-,$(OUT)/two-words))
