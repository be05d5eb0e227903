# Linking through pkg-config:
#   PKG_CONFIG_PATH=/opt/quickbz2/lib/pkgconfig make [STATIC=1]

CPPFLAGS += $(shell pkg-config --cflags quickbz2)
ifdef STATIC
LDFLAGS += -static
LDLIBS += $(shell pkg-config --static --libs quickbz2)
else
LDLIBS += $(shell pkg-config --libs quickbz2)
endif

all: round_trip whole_buffer

# `make read_archive` needs libarchive as well.
read_archive: LDLIBS += -larchive
