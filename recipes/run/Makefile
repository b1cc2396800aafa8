# Your own recordings: make run TRAIN=folder TEST=folder [SIZE=codewords] [STATES=states]
include recipes/common.mk

ifeq ($(and $(value TRAIN),$(value TEST)),)
$(error Name your recordings: make run TRAIN=folder TEST=folder. data/README.md shows how to lay them out)
endif
OUT := $(BUILD)/run

include recipes/pipeline.mk
