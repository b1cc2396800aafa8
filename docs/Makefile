# Renews docs/pictures/ by running the commands of the pages that show them, so that the two cannot drift apart.
# Run it from the top of the checkout: make -f docs/Makefile

HMMASR ?= hmmasr
PAGES := walkthrough course

.PHONY: pictures $(PAGES)
pictures: $(PAGES)

$(PAGES):
	rm -rf build/$@
	mkdir -p build/$@ docs/pictures
	sed -n '/^```sh$$/,/^```$$/{/^```/!p;}' docs/$@.md > build/$@/commands.sh
	set -e; hmmasr() { command $(HMMASR) "$$@"; }; . ./build/$@/commands.sh > build/$@/output.txt
	cp build/$@/*.png docs/pictures/
