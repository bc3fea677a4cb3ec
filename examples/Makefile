# SPDX-License-Identifier: MIT
# Builds the examples against the installed library: make [O=DIR]

O ?= .
CFLAGS ?= -O2 -Wall -Wextra

all: $(patsubst %.c,$(O)/%,$(wildcard *.c))

$(O)/%: %.c
	$(CC) $(CFLAGS) $< $$(pkg-config --cflags --libs clockpool) -o $@
