# Time and memory beside Kaldi, torch and other Python packages. docs/speed.md gives the method.
#   ONLY="extract dtw"   only these rows, or the groups of rows that are named below
#   KALDI=folder         where Kaldi is installed, unless its programs are on the path
#   RUNS=3               timed runs of each job (5); a job that takes long gets fewer
#   JOBS=2               processes or threads, for both sides (all cores)
#   TRAIN=a TEST=b       your own recordings in place of fsdd
include recipes/common.mk

OUT := $(BUILD)/bench
training_rows := train-few train-few-encoder train-all train-all-encoder pipeline
answers_rows := start-up first-answer first-answer-encoder
options_rows := band shortlist
growth_rows := train-growth train-growth-encoder ten-times
kaldi_rows := kaldi-extract kaldi-train-hmm kaldi-recognize
packages_rows := train-hmm extract train-codebook recognize dtw
ALL := $(training_rows) $(answers_rows) $(options_rows) $(growth_rows) $(kaldi_rows) torch $(packages_rows) cluster
DEFAULT := $(ALL)
RUNS := 5
TABLE = $(PYTHON) -m benchmarks.table

ifeq ($(value TRAIN)$(value TEST),)
FETCHED := $(call corpus,fsdd)
TRAIN := $(CORPORA)/fsdd/train.tsv
TEST := $(CORPORA)/fsdd/test.tsv
else ifeq ($(and $(value TRAIN),$(value TEST)),)
$(error Give both TRAIN and TEST)
endif

include recipes/rows.mk

$(eval $(call watch,$(OUT)/train.clips,TRAIN,$(FETCHED)))
$(eval $(call watch,$(OUT)/test.clips,TEST,$(FETCHED)))
$(eval $(call remember,$(OUT)/options,$(RUNS) $(JOBS)))

# Rows share features and models. Changed clips, code or options void them all.
# The code is compiled as pip would, or where Python may not keep bytecode every run would time the compiler.
$(OUT)/work/fresh: $(OUT)/train.clips $(OUT)/test.clips $(OUT)/options \
    $(shell find hmmasr benchmarks -name '*.py' -o -name '*.sh')
	@rm -rf $(@D) && mkdir $(@D)
	@$(PYTHON) -m compileall -q hmmasr benchmarks
	@touch $@

$(ALL:%=$(OUT)/%.json): $(OUT)/%.json: $(OUT)/work/fresh
	@$(PYTHON) -m benchmarks.rows $* $(call path,TRAIN) $(call path,TEST) $(<D) $(pattern) --runs $(RUNS) $(jobs) \
	  --kaldi $(call path,KALDI) $(to_target)

# A row that was skipped is tried again, since what it lacked may be there now.
$(shell grep -ls '"lines": \[\]' $(RESULTS)): FORCE
