// SPDX-License-Identifier: GPL-2.0-only
/* The curve through gnuplot.  The script holds only numbers: gnuplot never sees the path. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "commands.h"
#include "curve.h"
#include "size.h"
#include "text.h"

#define PLOT_POINTS	200

static const struct format {
	const char *ending, *terminal;
} formats[] = {
	{ ".svg", "svg size 800,480 background 'white' font 'sans,14'" },
	{ ".png", "pngcairo size 800,480 font 'sans,11'" },
	{ ".pdf", "pdfcairo size 20cm,12cm" },
	{ ".txt", "dumb size 79,24 nofeed" },
	{ ".gp", NULL },
};

static const struct format *format_of(const char *path)
{
	const char *ending = strrchr(path, '.');

	for (size_t i = 0; ending && i < ARRAY_SIZE(formats); i++) {
		if (!strcasecmp(ending, formats[i].ending))
			return &formats[i];
	}
	errx(EXIT_USAGE, "--plot: '%s' must end in .svg, .png, .pdf, .txt or .gp",
	     text_shown(path));
}

static void write_script(FILE *out, const struct curve *curve)
{
	double most = fmax(2, 1.15 * curve->enough_bytes / curve->pool_bytes);
	double mebibytes = curve->pool_bytes / 1048576.0;

	fputs("$curve << END\n", out);
	for (int i = 0; i <= PLOT_POINTS; i++) {
		double ratio = 1 + (most - 1) * i / PLOT_POINTS;

		fprintf(out, "%g %g\n", ratio * mebibytes, 100 * curve_misses(curve, ratio));
	}
	fprintf(out, "END\n"
		"set title 'Forecast from %.0f misses a second in a pool of %s'\n"
		"set xlabel 'pool size (MiB)'\n"
		"set ylabel 'misses for the same work (%% of now)'\n"
		"set xrange [%g:%g]\nset yrange [0:105]\n"
		"set border 3\nset tics nomirror\nset grid ytics\nunset key\n",
		curve->misses_per_s, size_text(curve->pool_bytes), mebibytes, most * mebibytes);
	if (curve->forecast.refaults) {
		double enough = curve->enough_bytes / 1048576.0;

		fprintf(out, "set arrow from %g,0 to %g,88 nohead dashtype 2\n"
			"set label '%s ends the paging' at %g,93 right\n",
			enough, enough, size_text(curve->enough_bytes), enough);
	}
	fputs("plot $curve with lines linewidth 2.5 linecolor '#1f5fa8'\n", out);
}

static void run_gnuplot(int script, int picture)
{
	static char *const arguments[] = { "gnuplot", "--default-settings", NULL };
	posix_spawn_file_actions_t actions;
	int error, status;
	pid_t child;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, script, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, picture, STDOUT_FILENO);
	error = posix_spawnp(&child, *arguments, &actions, NULL, arguments, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (error)
		errx(EXIT_FAILURE, "cannot run gnuplot: %s\n"
		     "Install gnuplot-nox, or plot to a .gp file to get the script.",
		     strerror(error));
	if (waitpid(child, &status, 0) < 0 || status)
		errx(EXIT_FAILURE, "gnuplot failed");
}

void curve_check_plot(const char *path)
{
	int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);

	if (format_of(path)->terminal)
		run_gnuplot(nothing, nothing);
	close(nothing);
}

void curve_plot(const struct curve *curve, const char *path)
{
	const char *terminal = format_of(path)->terminal;
	FILE *file = fopen(path, "we"), *script;

	if (!file)
		err(EXIT_FAILURE, "cannot write %s", text_shown(path));
	if (terminal) {
		script = tmpfile();
		if (!script)
			err(EXIT_FAILURE, "cannot make a temporary file");
		fprintf(script, "set terminal %s\n", terminal);
		write_script(script, curve);
		if (fseek(script, 0, SEEK_SET) || lseek(fileno(script), 0, SEEK_SET))
			err(EXIT_FAILURE, "cannot write a temporary file");
		run_gnuplot(fileno(script), fileno(file));
		fclose(script);
	} else {
		write_script(file, curve);
	}
	if (fclose(file))
		err(EXIT_FAILURE, "cannot write %s", text_shown(path));
}
