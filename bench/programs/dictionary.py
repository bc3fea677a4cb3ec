# SPDX-License-Identifier: GPL-2.0-only
"""Build a dict of about argv[1] MiB, look keys up at random, rewrite it and sum it up."""

import sys
import zlib

COUNT = int(sys.argv[1]) * 2048
table = {f"key{i}": b"%08d" % i * 48 for i in range(COUNT)}
total = 0
for i in range(COUNT // 64):
    total = zlib.crc32(table[f"key{i * 2654435761 % COUNT}"], total)
for key, value in table.items():
    table[key] = value[8:] + value[:8]
for value in table.values():
    total = zlib.crc32(value, total)
print(total)
