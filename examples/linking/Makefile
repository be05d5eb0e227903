# Linking through pkg-config:
#   PKG_CONFIG_PATH=/opt/quickbz2/lib/pkgconfig make [STATIC=1]

CPPFLAGS += $(shell pkg-config --cflags bzip2)
ifdef STATIC
LDFLAGS += -static
LDLIBS += $(shell pkg-config --static --libs bzip2)
else
# Without a run path, the program would get the system's libbz2 when it starts.
LDFLAGS += -Wl,-rpath,$(shell pkg-config --variable=libdir bzip2)
LDLIBS += $(shell pkg-config --libs bzip2)
endif

all: round_trip whole_buffer
