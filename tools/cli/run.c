// SPDX-License-Identifier: GPL-2.0-only
/* clockpool run: runs an unmodified program with its heap in the pool. */
#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "commands.h"
#include "options.h"
#include "pool.h"
#include "run.h"
#include "size.h"

#define DEFAULT_WARN_BYTES	(64 << 20)

static const char usage[] =
	"Usage: clockpool run [OPTION...] [--] PROGRAM [ARGUMENT...]\n"
	"\n"
	"Run a program, and its children, with their heaps in the pool.\n"
	"\n"
	"      --job NAME           share a budget with your other runs of that name\n"
	"      --min SIZE           frames that others may never take from the job\n"
	"      --max SIZE           most frames that the job may hold\n"
	"      --backing-max SIZE   most memory that the job may have, swapped or not\n"
	"      --huge               put the heap in 2 MiB frames\n"
	"      --file PATH          page the program's mappings of this file too; repeatable\n"
	"      --key-file PATH      those files are encrypted with this key of 32 or 64 bytes\n"
	"      --warn-outside SIZE  warn when a process has this much anonymous memory\n"
	"                           outside the pool (default 64M; 0: never)\n"
	"      --stats              print what paging cost when the program ends\n"
	"  -h, --help               show this help\n";

static const struct option long_options[] = {
	{ "job", required_argument, NULL, 'j' },
	{ "min", required_argument, NULL, 'm' },
	{ "max", required_argument, NULL, 'M' },
	{ "backing-max", required_argument, NULL, 'b' },
	{ "huge", no_argument, NULL, 'H' },
	{ "file", required_argument, NULL, 'f' },
	{ "key-file", required_argument, NULL, 'k' },
	{ "warn-outside", required_argument, NULL, 'w' },
	{ "stats", no_argument, NULL, 's' },
	OPTION_HELP,
	{ }
};

static void parse_option(int option, struct run_options *options)
{
	switch (option) {
	case 'j':
		options->job = optarg;
		break;
	case 'm':
		options->min_bytes = size_parse_option("--min", optarg);
		break;
	case 'M':
		options->max_bytes = size_parse_option("--max", optarg);
		break;
	case 'b':
		options->room_max_bytes = size_parse_option("--backing-max", optarg);
		break;
	case 'H':
		options->huge = true;
		break;
	case 'f':
		if (options->file_count == RUN_FILES_MAX)
			errx(EXIT_USAGE, "--file can be given at most %d times", RUN_FILES_MAX);
		options->files[options->file_count++] = optarg;
		break;
	case 'k':
		if (options->key_file)
			errx(EXIT_USAGE, "--key-file can be given once, and serves every --file");
		options->key_file = optarg;
		break;
	case 'w':
		options->warn_bytes = size_parse_option("--warn-outside", optarg);
		break;
	case 's':
		options->stats = true;
		break;
	}
}

static void parse_options(int argc, char **argv, struct run_options *options)
{
	int option;

	/* The plus leaves the program's own options alone. */
	while ((option = option_next(argc, argv, "+h", long_options, usage)) != -1)
		parse_option(option, options);
	if (optind == argc)
		errx(EXIT_USAGE, "no program given; try 'clockpool run -- PROGRAM'");
	if (options->key_file && !options->file_count)
		errx(EXIT_USAGE, "--key-file needs a --file to decrypt");
	options->command = &argv[optind];
}

int cmd_run(int argc, char **argv)
{
	struct run_options options = { .warn_bytes = DEFAULT_WARN_BYTES };
	char *program;
	int pool;

	parse_options(argc, argv, &options);
	program = run_find_program(options.command[0]);
	pool = pool_open();
	run_join_job(pool, &options);
	run_set_environment(pool, &options);
	run_limit_huge_pages(&options);

	/*
	 * The program takes over this process if it can, so that its pid, signals
	 * and status need no passing on.  Pid 1 would inherit a detached watcher.
	 */
	if (options.stats || (options.warn_bytes && getpid() == 1))
		run_as_child(pool, &options);
	else if (options.warn_bytes)
		run_watch_detached(options.warn_bytes);

	execvp(program, options.command);
	err(errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run %s", program);
}
