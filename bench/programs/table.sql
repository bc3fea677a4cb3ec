-- SPDX-License-Identifier: GPL-2.0-only
-- Build, index, query and check a table of about @mib MiB.
CREATE TABLE item(id INTEGER PRIMARY KEY, key INTEGER, body TEXT);
INSERT INTO item
	SELECT value, value * 2654435761 % 4294967296, value || hex(zeroblob(490))
	FROM generate_series(1, @mib * 1024);
CREATE INDEX item_key ON item(key);
SELECT count(*), sum(length(body)) FROM item WHERE key < 4294967296 / 16;
PRAGMA integrity_check;
