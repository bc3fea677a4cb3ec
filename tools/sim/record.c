// SPDX-License-Identifier: GPL-2.0-only
/* clockpool record: saves faults from the clockpool_miss tracepoint as a trace. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alloc.h"
#include "commands.h"
#include "options.h"
#include "pages.h"
#include "pool.h"
#include "text.h"

#define TRACEFS		"/sys/kernel/tracing"
#define EVENT		"events/clockpool/clockpool_miss/enable"
#define BUFFER_KIB	"4096"	/* for each CPU */
#define POLL_MS		50
#define REGION_SHIFT	40	/* each region's pages are numbered from a multiple of this bit */
#define EXIT_NOT_RUN	127
#define EXIT_SIGNAL	128

static const char help[] =
	"Usage: clockpool record [-o FILE] [--direct] -- PROGRAM [ARGUMENT...]\n"
	"       clockpool record [-o FILE] --all\n\n"
	"Run a program with its heap in the pool, and save its faults as a trace for\n"
	"sim and replay. Hits cause no fault, so they are not in the record: it tells\n"
	"of pools larger than the one it was made in. Needs root.\n\n"
	"  -o, --output FILE  where to write, or - (default clockpool.trace)\n"
	"  -d, --direct       the program maps /dev/clockpool itself\n"
	"  -a, --all          record every user of the pool, until Ctrl-C\n";

struct recorder {
	FILE *out;
	int events;
	struct page_index regions;
	uint64_t faults;
	uint64_t lost;
	size_t length;
	char text[64 * 1024];
};

static char instance[PATH_MAX / 2];
static sig_atomic_t stop_signal;

static void note_signal(int signal)
{
	__atomic_store_n(&stop_signal, signal, __ATOMIC_RELAXED);
}

static int take_signal(void)
{
	return __atomic_exchange_n(&stop_signal, 0, __ATOMIC_RELAXED);
}

/* The tracing instance outlives a process that does not remove it. */
static void catch_signals(void)
{
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE };
	struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };

	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaction(signals[i], &action, NULL);
}

static int open_control(const char *name, int flags)
{
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s/%s", instance, name);
	fd = open(path, flags | O_CLOEXEC);
	if (fd < 0)
		err(EXIT_FAILURE, "%s", path);
	return fd;
}

static void set_control(const char *name, const char *value)
{
	int fd = open_control(name, O_WRONLY);
	bool failed = write(fd, value, strlen(value)) < 0;
	int error = errno;

	close(fd);
	if (failed)
		errx(EXIT_FAILURE, "%s/%s: %s", instance, name, strerror(error));
}

static void remove_instance(void)
{
	if (rmdir(instance))
		warn("cannot remove %s", instance);
}

static void make_instance(void)
{
	snprintf(instance, sizeof(instance), TRACEFS "/instances/clockpool-%d", getpid());
	if (mkdir(instance, 0700))
		err(EXIT_FAILURE, "cannot make %s%s", instance,
		    errno == ENOENT ? " (try: mount -t tracefs nodev " TRACEFS ")" : "");
	atexit(remove_instance);

	set_control("buffer_size_kb", BUFFER_KIB);
	set_control("trace_clock", "mono");		/* one order across CPUs */
	set_control("options/context-info", "0");	/* no task names, which could be anything */
	set_control("options/event-fork", "1");
}

static void parse_event(struct recorder *recorder, const char *line)
{
	uint64_t region, page, lost;
	int write;

	if (sscanf(line, "clockpool_miss: region=%" SCNu64 " page=%" SCNu64 " frame=%*u write=%d",
		   &region, &page, &write) == 3) {
		page += (uint64_t)page_index_id(&recorder->regions, region) << REGION_SHIFT;
		fprintf(recorder->out, "%c %" PRIu64 "\n", write ? 'W' : 'R', page);
		recorder->faults++;
	} else {
		if (sscanf(line, "CPU:%*d [LOST %" SCNu64, &lost) != 1)
			lost = 1;
		fprintf(recorder->out, "# %" PRIu64 " faults were lost here\n", lost);
		recorder->lost += lost;
	}
}

/* Returns false once the buffer is empty. */
static bool read_events(struct recorder *recorder)
{
	ssize_t count = read(recorder->events, recorder->text + recorder->length,
			     sizeof(recorder->text) - recorder->length);
	char *line = recorder->text, *end, *newline;

	if (count <= 0)
		return false;
	end = recorder->text + recorder->length + count;
	for (; (newline = memchr(line, '\n', end - line)); line = newline + 1) {
		*newline = '\0';
		parse_event(recorder, line);
	}
	recorder->length = end - line;
	memmove(recorder->text, line, recorder->length);
	return true;
}

/* The child waits for a byte at *@gate, so that none of its faults is missed. */
static pid_t spawn(int argc, char **argv, bool direct, int *gate)
{
	char **command = sim_alloc(argc + 4, sizeof(*command));
	int ends[2];
	pid_t child;
	char byte;

	memcpy(command, (char *[]){ "clockpool", "run", "--" }, 3 * sizeof(*command));
	memcpy(command + 3, argv, argc * sizeof(*command));
	child = pipe2(ends, O_CLOEXEC) ? -1 : fork();
	if (child < 0)
		err(EXIT_FAILURE, "cannot start %s", text_shown(argv[0]));
	if (!child) {
		close(ends[1]);
		if (read(ends[0], &byte, 1) == 1) {
			execvp(direct ? argv[0] : "/proc/self/exe", direct ? argv : command);
			warn("%s", text_shown(argv[0]));
		}
		_exit(EXIT_NOT_RUN);
	}
	close(ends[0]);
	*gate = ends[1];
	free(command);
	return child;
}

/* Records until @child exits, or without one until a signal.  Returns the status to exit with. */
static int follow(struct recorder *recorder, pid_t child)
{
	int status = 0;

	for (;;) {
		int signal = take_signal();

		if (child ? waitpid(child, &status, WNOHANG) : signal)
			break;
		/* The terminal sends these two to the child itself. */
		if (signal && signal != SIGINT && signal != SIGQUIT)
			kill(child, signal);
		if (!read_events(recorder))
			poll(NULL, 0, POLL_MS);
	}
	set_control("tracing_on", "0");
	while (read_events(recorder))
		;
	return WIFSIGNALED(status) ? EXIT_SIGNAL + WTERMSIG(status) : WEXITSTATUS(status);
}

static int record(struct recorder *recorder, int argc, char **argv, bool direct)
{
	int gate = -1, status;
	pid_t child = argc ? spawn(argc, argv, direct, &gate) : 0;
	char pid[16];

	snprintf(pid, sizeof(pid), "%d", child);
	if (child)
		set_control("set_event_pid", pid);
	set_control(EVENT, "1");
	recorder->events = open_control("trace_pipe", O_RDONLY | O_NONBLOCK);
	fprintf(recorder->out,
		"# clockpool record: the faults in a pool of %" PRIu64 " frames.\n"
		"# Hits are not here, nor writes to pages that were already resident.\n",
		pool_number("frames"));

	if (!child)
		warnx("recording; Ctrl-C stops");
	else if (write(gate, "", 1) != 1 || close(gate))
		warn("cannot start %s", text_shown(argv[0]));
	status = follow(recorder, child);
	close(recorder->events);
	page_index_free(&recorder->regions);
	return status;
}

int cmd_record(int argc, char **argv)
{
	static const struct option options[] = {
		{ "output", required_argument, NULL, 'o' },
		{ "direct", no_argument, NULL, 'd' },
		{ "all", no_argument, NULL, 'a' },
		OPTION_HELP,
		{}
	};
	static struct recorder recorder;
	const char *path = "clockpool.trace";
	bool direct = false, all = false;
	int option, status;

	while ((option = option_next(argc, argv, "+o:dah", options, help)) != -1) {
		if (option == 'o')
			path = optarg;
		direct |= option == 'd';
		all |= option == 'a';
	}
	if (all ? optind < argc : optind == argc)
		errx(EXIT_USAGE, "give either a program to run or --all");
	pool_require_running();
	pool_require_root();

	catch_signals();
	make_instance();
	recorder.out = strcmp(path, "-") ? fopen(path, "we") : stdout;
	if (!recorder.out)
		err(EXIT_FAILURE, "%s", text_shown(path));
	if (!pool_switch("exact"))
		warnx("pages that are read ahead cause no miss, and will be missing; "
		      "a pool started with --exact records them");

	status = record(&recorder, argc - optind, argv + optind, direct);
	if (recorder.out != stdout && (ferror(recorder.out) | fclose(recorder.out)))
		err(EXIT_FAILURE, "%s", text_shown(path));
	warnx("wrote %" PRIu64 " faults to %s; hits are not in this record", recorder.faults,
	      text_shown(path));
	if (recorder.lost)
		errx(EXIT_FAILURE, "%" PRIu64 " more came too fast and were lost", recorder.lost);
	return status;
}
