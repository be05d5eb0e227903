.DEFAULT_GOAL := all
include $(sort $(wildcard mk/*.mk))
