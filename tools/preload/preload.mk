# SPDX-License-Identifier: MIT
# The library that "clockpool run" preloads. tools/tools.mk includes this.

PRELOAD := build/lib/clockpool/libclockpool-preload.so
PRELOAD_OBJECTS := $(patsubst %.c,build/obj/%.o,$(wildcard tools/preload/*.c))

.PHONY: install-preload

tools: $(PRELOAD)
install-tools: install-preload

# It runs inside malloc, where lazy binding and lazy TLS could allocate.
$(PRELOAD_OBJECTS): build/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CFLAGS) -U_FILE_OFFSET_BITS -U_TIME_BITS -fPIC -fvisibility=hidden \
		-ftls-model=initial-exec -MMD -MP -c $< -o $@

$(PRELOAD): $(PRELOAD_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-z,defs,-z,now $^ -ljemalloc -o $@

install-preload: $(PRELOAD)
	install -D -m 644 -t '$(DESTDIR)$(PKGLIBDIR)' $<

-include $(PRELOAD_OBJECTS:.o=.d)
