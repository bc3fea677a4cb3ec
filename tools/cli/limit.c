// SPDX-License-Identifier: GPL-2.0-only
/* clockpool limit: root's cap on all the jobs of a user. */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "commands.h"
#include "options.h"
#include "pool.h"
#include "reading.h"
#include "size.h"
#include "table.h"
#include "users.h"

static const char help[] =
	"Usage: clockpool limit [USER [--max SIZE] [--backing-max SIZE]]\n\n"
	"Cap all of a user's jobs together, until the pool stops. 'none' lifts a cap.\n"
	"Without a size, list the caps.\n\n"
	"  -m, --max SIZE          the most RAM of the pool\n"
	"  -b, --backing-max SIZE  the most memory in all, resident or swapped\n"
	"  -h, --help              show this help\n";

#define ANY_USER	((uid_t)-1)

static uint64_t parse_cap(const char *option, const char *text)
{
	return strcmp(text, "none") ? size_parse_option(option, text) : 0;
}

static void list(const struct reading *reading, uid_t uid)
{
	const struct account *account = NULL;
	struct libscols_table *table = table_new("<USER MAX BACKING-MAX RESIDENT ROOM");

	while (reading_next(reading, CLOCKPOOL_ACCOUNT_USER, &account)) {
		bool capped = account->now.max || account->now.room_max;

		if (uid == ANY_USER ? !capped : account->now.uid != uid)
			continue;
		table_row(table, "%s\t%s\t%s\t%s\t%s", user_name(account->now.uid),
			  table_size(account->now.max), table_size(account->now.room_max),
			  size_text(account->now.resident), size_text(account->now.room));
	}
	if (!table_print(table, stdout))
		puts("No cap is set.");
}

static void explain_refusal(int error, uid_t uid)
{
	if (error == EINVAL)
		errx(EXIT_USAGE, "--max must be at least 1M");
	if (error == ENOSPC)
		errx(EXIT_FAILURE, "the jobs of %s are guaranteed more than that by their --min\n"
		     "End some of them, or choose a higher cap.", user_name(uid));
	errx(EXIT_FAILURE, "cannot limit %s: %s", user_name(uid), strerror(error));
}

int cmd_limit(int argc, char **argv)
{
	const struct account *account = NULL;
	static const struct option options[] = {
		{ "max", required_argument, NULL, 'm' },
		{ "backing-max", required_argument, NULL, 'b' },
		OPTION_HELP,
		{}
	};
	bool set_max = false, set_room = false;
	uint64_t max = 0, room_max = 0;
	struct reading reading;
	uid_t uid = ANY_USER;
	int option, fd;

	while ((option = option_next(argc, argv, "hm:b:", options, help)) != -1) {
		if (option == 'm') {
			max = parse_cap("--max", optarg);
			set_max = true;
		} else {
			room_max = parse_cap("--backing-max", optarg);
			set_room = true;
		}
	}
	if (optind < argc)
		uid = user_parse(argv[optind++]);
	else if (set_max || set_room)
		errx(EXIT_USAGE, "name the user to limit");
	option_end(argc, argv);

	fd = pool_open();
	reading_take(&reading, fd, 0);
	if (!set_max && !set_room) {
		list(&reading, uid);
		return EXIT_SUCCESS;
	}

	pool_require_root();
	/* The ioctl sets both caps; keep the one that was not named. */
	while (reading_next(&reading, CLOCKPOOL_ACCOUNT_USER, &account)) {
		if (account->now.uid == uid) {
			max = set_max ? max : account->now.max;
			room_max = set_room ? room_max : account->now.room_max;
		}
	}
	if (clockpool_limit(fd, uid, max, room_max))
		explain_refusal(errno, uid);
	return EXIT_SUCCESS;
}
