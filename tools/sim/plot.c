// SPDX-License-Identifier: GPL-2.0-only
/* Miss ratio against size, drawn by gnuplot.  No text of the user's enters its script. */
#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <strings.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alloc.h"
#include "commands.h"
#include "report.h"

static const struct {
	const char *suffix;
	const char *terminal;
} kinds[] = {
	{ ".svg", "svg size 800,500 background 'white' font 'sans,13'" },
	{ ".png", "pngcairo size 800,500 font 'sans,11'" },
	{ ".pdf", "pdfcairo size 6.4,4" },
};

/* NULL for the terminal. */
static const char *terminal_for(const char *path)
{
	const char *suffix = strrchr(path, '.');

	if (!strcmp(path, "-"))
		return NULL;
	for (size_t i = 0; suffix && i < ARRAY_SIZE(kinds); i++)
		if (!strcasecmp(suffix, kinds[i].suffix))
			return kinds[i].terminal;
	errx(EXIT_USAGE, "--plot: '%s' must end in .svg, .png or .pdf, or be - for the terminal",
	     path);
}

void plot_check_path(const char *path)
{
	terminal_for(path);
}

static void write_script(FILE *script, const struct report *report, const char *terminal)
{
	if (terminal)
		fprintf(script, "set terminal %s noenhanced\nset grid\n", terminal);
	else
		fprintf(script, "set terminal dumb nofeed size %u,24\n", terminal_width() - 1);
	fputs("set title 'Miss ratio against pool size'\nset xlabel 'frames'\n"
	      "set xrange [0:*]\nset yrange [0:*]\nset format y '%g%%'\nset key outside\nplot",
	      script);
	for (size_t policy = 0; policy < report->nr_policies; policy++)
		fprintf(script, "%s '-' smooth unique with linespoints linewidth 2 title '%s'",
			policy ? "," : "", report->results[policy].policy);
	fputc('\n', script);

	for (size_t policy = 0; policy < report->nr_policies; policy++) {
		for (size_t i = policy; i < report->nr_results; i += report->nr_policies)
			fprintf(script, "%u %g\n", report->results[i].frames,
				100 * miss_ratio(&report->results[i].counts));
		fputs("e\n", script);
	}
}

static void run_gnuplot(FILE *script, FILE *picture)
{
	static char *const argv[] = { "gnuplot", "--default-settings", NULL };
	posix_spawn_file_actions_t actions;
	int status;
	pid_t pid;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fileno(script), STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, fileno(picture), STDOUT_FILENO);
	errno = posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (errno)
		err(EXIT_FAILURE, "--plot needs gnuplot, from the package gnuplot-nox");
	if (waitpid(pid, &status, 0) < 0 || status)
		errx(EXIT_FAILURE, "gnuplot failed");
}

/* Only a finished picture replaces an earlier one. */
static void deliver(FILE *picture, const char *path)
{
	FILE *out = strcmp(path, "-") ? fopen(path, "we") : stdout;
	int byte;

	if (!out)
		err(EXIT_FAILURE, "%s", path);
	rewind(picture);
	while ((byte = getc(picture)) != EOF)
		putc(byte, out);
	if (out != stdout && (ferror(out) | fclose(out)))
		err(EXIT_FAILURE, "%s", path);
}

void plot_draw(const struct report *report, const char *path)
{
	FILE *script = tmpfile(), *picture = tmpfile();

	if (!script || !picture)
		err(EXIT_FAILURE, "cannot make a temporary file");
	write_script(script, report, terminal_for(path));
	if (fseek(script, 0, SEEK_SET))
		err(EXIT_FAILURE, "cannot write a temporary file");
	run_gnuplot(script, picture);
	deliver(picture, path);
	fclose(script);
	fclose(picture);
}
