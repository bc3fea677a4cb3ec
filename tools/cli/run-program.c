// SPDX-License-Identifier: GPL-2.0-only
/* Finds the program, and refuses one that would silently ignore the preload. */
#include <elf.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <paths.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "run.h"

/* The kernel's limits on "#!". */
#define SCRIPT_LINE_MAX		256
#define SCRIPT_DEPTH_MAX	5

static bool is_file(const char *path)
{
	struct stat status;

	return !stat(path, &status) && S_ISREG(status.st_mode);
}

static char *search_path(const char *name)
{
	const char *folder = getenv("PATH") ?: _PATH_DEFPATH;
	bool denied = false;

	for (;;) {
		int length = strcspn(folder, ":");
		char *path;

		if (asprintf(&path, "%.*s/%s", length ?: 1, length ? folder : ".", name) < 0)
			err(EXIT_FAILURE, "cannot search PATH");
		if (is_file(path)) {
			if (!eaccess(path, X_OK))
				return path;
			denied = true;
		}
		free(path);
		if (!folder[length])
			break;
		folder += length + 1;
	}
	if (denied)
		errx(EXIT_CANNOT_RUN, "cannot run %s: it is not executable", name);
	errx(EXIT_NOT_FOUND, "cannot run %s: no such program in PATH", name);
}

/* How running @path would change our rights, which makes the loader ignore LD_PRELOAD. */
static const char *privilege_of(const char *path)
{
	struct statvfs mount;
	struct stat status;

	if (stat(path, &status) || (!statvfs(path, &mount) && mount.f_flag & ST_NOSUID))
		return NULL;
	if (getuid() && getxattr(path, "security.capability", NULL, 0) > 0)
		return "has file capabilities";
	if (prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1)
		return NULL;
	if (status.st_mode & S_ISUID && status.st_uid != getuid())
		return "is setuid";
	if (status.st_mode & S_ISGID && status.st_mode & 0010 && status.st_gid != getgid())
		return "is setgid";
	return NULL;
}

static void check_privilege(const char *path)
{
	const char *privilege = privilege_of(path);

	if (!privilege)
		return;
	warnx("%s %s, so the loader will not preload into it", path, privilege);
	errx(EXIT_CANNOT_RUN, "run a plain copy of it; to change user, put sudo before clockpool");
}

static bool read_loader(int fd, const Elf64_Ehdr *header, char *loader, size_t size)
{
	for (int i = 0; i < header->e_phnum; i++) {
		Elf64_Phdr segment;

		if (pread(fd, &segment, sizeof(segment),
			  header->e_phoff + i * sizeof(segment)) != sizeof(segment))
			break;
		if (segment.p_type == PT_INTERP)
			return pread(fd, loader, size - 1, segment.p_offset) > 0;
	}
	return false;
}

static void check_elf(int fd, const char *path, const Elf64_Ehdr *header)
{
	char loader[256] = "";

	if (header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine != EM_X86_64)
		warnx("%s is not an x86-64 program, so the library cannot load into it", path);
	else if (!read_loader(fd, header, loader, sizeof(loader)))
		warnx("%s is statically linked, so nothing can be preloaded into it", path);
	else if (strstr(loader, "ld-musl"))
		warnx("%s is built for musl, so the library cannot load into it", path);
	else
		return;
	errx(EXIT_CANNOT_RUN,
	     "use a build linked dynamically with glibc, or have it map " CLOCKPOOL_DEVICE);
}

/* What cannot be read or understood is left for exec to judge. */
static void check_program(const char *path, int depth)
{
	union {
		char line[SCRIPT_LINE_MAX + 1];
		Elf64_Ehdr elf;
	} start = { 0 };
	int fd = is_file(path) ? open(path, O_RDONLY | O_CLOEXEC) : -1;

	if (fd >= 0) {
		if (read(fd, start.line, SCRIPT_LINE_MAX) >= (ssize_t)sizeof(start.elf) &&
		    !memcmp(start.line, ELFMAG, SELFMAG))
			check_elf(fd, path, &start.elf);
		close(fd);
	}
	if (strncmp(start.line, "#!", 2)) {
		check_privilege(path);
	} else if (depth < SCRIPT_DEPTH_MAX) {
		char *interpreter = start.line + 2 + strspn(start.line + 2, " \t");

		interpreter[strcspn(interpreter, " \t\n")] = '\0';
		check_program(interpreter, depth + 1);
	}
}

char *run_find_program(const char *name)
{
	char *path = strchr(name, '/') ? (char *)name : search_path(name);

	if (eaccess(path, X_OK))
		err(errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN, "cannot run %s", path);
	check_program(path, 0);
	return path;
}
