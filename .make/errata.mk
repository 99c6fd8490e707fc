# The defects of the original, put back by the change files in tests/errata.

# The test program that the table gives for NAME; none if there is no such row.
ERRATUM_PROGRAM := $(patsubst $(NAME):%,$(B)/tests/%,$(filter $(NAME):%, \
  $(shell awk -F'\t' 'NR > 1 { print $$1 ":" $$4 }' tests/errata/errata.tsv)))

.PHONY: erratum
erratum: $(if $(ERRATUM_PROGRAM),$(B)/bin/epxrun $(ERRATUM_PROGRAM)) ## put the 1997 defect NAME back, and show what breaks it
	@VF_BUILD=$(B) perl tests/errata/show.pl "$$NAME"
