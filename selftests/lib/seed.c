// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <sys/random.h>

#include "process.h"
#include "seed.h"

static uint64_t setting(const char *name, uint64_t fallback)
{
	const char *text = getenv(name);
	uint64_t value;
	char *end;

	if (!text || !*text)
		return fallback;
	value = strtoull(text, &end, 10);
	if (*end)
		die("%s must be a whole number, not \"%s\"", name, text);
	return value;
}

uint64_t choose_seed(void)
{
	uint32_t fresh;
	uint64_t seed;

	require(getrandom(&fresh, sizeof(fresh), GRND_INSECURE) == sizeof(fresh));
	seed = setting("CLOCKPOOL_SEED", fresh);
	note("CLOCKPOOL_SEED=%lu", seed);
	return seed;
}

long case_ms(int cases, long default_ms)
{
	return (long)setting("CLOCKPOOL_SOAK_SECONDS", 0) * 1000 / cases ?: default_ms;
}
