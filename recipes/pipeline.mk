# The five commands, for a discrete and a Gaussian-mixture model. Set OUT, TRAIN and TEST, then include this file.
# An artifact's hmmasr.json stands for its folder.

$(OUT)/scores.txt: $(OUT)/discrete.score $(OUT)/gmm.score
	@for model in discrete gmm; do printf '\n== %s\n' $(OUT)/$$model; cat $(OUT)/$$model.score; done $(to_target)
	@cat $@

$(eval $(call watch,$(OUT)/train.clips,TRAIN,$(FETCHED)))
$(eval $(call watch,$(OUT)/test.clips,TEST,$(FETCHED)))

# SIZE= and STATES=. Each has a file that is rewritten only when its value changes, and what uses it depends on that.
# Toolchains such as conda's export SIZE as the name of the program `size`, which is not meant for us.
size_option = $(if $(filter-out %size,$(value SIZE)),--size $(call path,SIZE))
states_option = $(if $(value STATES),--states $(call path,STATES))
$(OUT)/size.option: $(call changed,echo $(size_option),$(OUT)/size.option)
$(OUT)/states.option: $(call changed,echo $(states_option),$(OUT)/states.option)
$(OUT)/size.option $(OUT)/states.option: $(OUT)/%.option:
	@mkdir -p $(@D)
	@echo $($*_option) $(to_target)

$(OUT)/features/hmmasr.json: $(OUT)/train.clips | $(OUT)/test.clips
	$(HMMASR) extract $(call path,TRAIN) -o $(@D) $(pattern) $(FLAGS)

$(OUT)/codebook/hmmasr.json: $(OUT)/features/hmmasr.json $(OUT)/size.option
	$(HMMASR) train-codebook $(<D) -o $(@D) $(size_option) $(jobs)

$(OUT)/discrete/hmmasr.json: $(OUT)/features/hmmasr.json $(OUT)/codebook/hmmasr.json $(OUT)/states.option
	$(HMMASR) train-hmm $(<D) -o $(@D) --codebook $(OUT)/codebook $(states_option) $(jobs)

$(OUT)/gmm/hmmasr.json: $(OUT)/features/hmmasr.json $(OUT)/states.option
	$(HMMASR) train-hmm $(<D) -o $(@D) $(states_option) $(jobs)

$(OUT)/discrete.tsv $(OUT)/gmm.tsv: $(OUT)/%.tsv: $(OUT)/%/hmmasr.json $(OUT)/test.clips
	$(HMMASR) recognize $(<D) $(call path,TEST) -o $@ $(pattern) $(FLAGS)

$(OUT)/discrete.score $(OUT)/gmm.score: %.score: %.tsv
	$(HMMASR) score $(call path,TEST) $< $(pattern) $(to_target)

# hmmasr replaces a folder whole; an interrupted make must not delete a part of it.
.PRECIOUS: $(foreach name,features codebook discrete gmm,$(OUT)/$(name)/hmmasr.json)
