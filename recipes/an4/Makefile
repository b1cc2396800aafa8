# AN4: connected letters, numbers and commands, with its own lexicon and language model. AN4=folder spares the download.
#   ONLY="systems search"   only these rows or groups of rows
#   HELD_OUT=1              test on speakers held out of the training set, as one must to choose a setting
#   GMM=cross-word          the triphone GMM of the search, ngram, typed and large rows
include recipes/common.mk

held_out := $(filter-out 0,$(HELD_OUT))
OUT := $(BUILD)/an4/$(if $(held_out),held-out,test)
DATA := $(CORPORA)/an4
SETS := $(if $(held_out),$(OUT)/split,$(DATA))
GMM := word-internal
BEAMS := 8 16 32 none

systems_rows := monophone word-internal cross-word full word-internal-adapt cross-word-adapt full-adapt best best-adapt \
  encoder encoder-adapt
search_rows := $(foreach search,tree flat,$(BEAMS:%=search-$(search)-%)) search-shortlist search-bigram search-trigram
approximate := bigram switching pseudo-trigram pseudo-bigram
ngram_rows := ngram-exact $(approximate:%=ngram-%) ngram-switching-6
typed_rows := typed-gmm typed-best typed-encoder
large_rows := large-gmm large-best
ALL := $(systems_rows) $(search_rows) $(ngram_rows) $(typed_rows) $(large_rows)
DEFAULT := all
include recipes/rows.mk recipes/systems.mk

an4_train := $(DATA)/train.tsv
an4_test := $(DATA)/test.tsv
spoken := $(CORPORA)/commands/$(if $(held_out),train,test).tsv
$(eval $(call watch,$(OUT)/train.clips,an4_train,$(call corpus,an4)))
$(eval $(call watch,$(OUT)/commands.clips,spoken,$(call corpus,commands)))
ifeq ($(held_out),)
$(eval $(call watch,$(OUT)/test.clips,an4_test,$(call corpus,an4)))
else
$(OUT)/test.clips: $(OUT)/train.clips
	$(HMMASR) split $(an4_train) -o $(SETS) --by speaker --skip-bad
	@touch $@
endif
TRAINING := $(OUT)/train.clips $(if $(held_out),$(OUT)/test.clips)

LEXICON := --lexicon $(DATA)/an4.dic --fillers $(DATA)/an4.filler
gmm = $(call stage,$(1),train-hmm $(OUT)/features $(2) $(LEXICON),$(call made,features))
$(call stage,features,extract $(SETS)/train.tsv,$(TRAINING))
$(call gmm,monophone,--units phone)
$(foreach context,word-internal cross-word,$(call gmm,$(context),--units triphone --context $(context)))
$(call gmm,full,--units triphone --covariance full --mixtures 2)
$(call stage,best,train $(SETS)/train.tsv --encoder none --units triphone $(LEXICON),$(TRAINING))
$(call stage,encoder,train $(SETS)/train.tsv --encoder base --units triphone $(LEXICON),$(TRAINING) $(call installed,encoder))

LM := --lm $(DATA)/an4.lm
test_row = $(call row,$(1),$(2),$(SETS)/test.tsv,$(3),$(OUT)/test.clips $(4))
$(foreach name,$(systems_rows),$(call test_row,$(name),$(name:-adapt=),$(LM) $(if $(filter %-adapt,$(name)),--adapt)))

$(foreach search,tree flat,$(foreach beam,$(BEAMS), \
  $(call test_row,search-$(search)-$(beam),$(GMM),$(LM) --search $(search) --beam $(beam:none=0))))
$(call test_row,search-shortlist,$(GMM),$(LM) --shortlist 2)
$(foreach name,bigram trigram,$(call test_row,search-$(name),$(GMM),--lm $(OUT)/$(name).arpa,$(OUT)/$(name).arpa))
ngram_row = $(call test_row,ngram-$(1),$(GMM),--lm $(OUT)/trigram.arpa --structure $(2),$(OUT)/trigram.arpa)
$(foreach name,exact $(approximate),$(call ngram_row,$(name),$(name)))
$(call ngram_row,switching-6,switching --trees 6)
$(OUT)/bigram.arpa $(OUT)/trigram.arpa: $(TRAINING)
	$(HMMASR) train-lm $(SETS)/train.tsv -o $@ --order $(if $(filter bigram.arpa,$(@F)),2,3)

TYPED := recipes/an4/commands.dic
$(call row,typed-gmm,$(GMM),$(spoken),--lexicon $(TYPED),$(OUT)/commands.clips $(TYPED))
$(foreach name,best encoder,$(call row,typed-$(name),$(name),$(spoken),--lexicon $(TYPED),$(OUT)/commands.clips $(TYPED)))

LARGE := --lexicon $(OUT)/5000-words.dic --grammar loop
$(call row,large-gmm,$(GMM),$(OUT)/few.tsv,$(LARGE),$(OUT)/few.tsv)
$(call row,large-best,best,$(OUT)/few.tsv,$(LARGE),$(OUT)/few.tsv)
# few.tsv is written last, so it stands for the lexicon too.
$(OUT)/few.tsv: $(OUT)/test.clips
	$(PYTHON) -m recipes.an4.prepare $(DATA)/an4.dic $(SETS)/test.tsv $(OUT)/5000-words.dic $@
