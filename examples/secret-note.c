// SPDX-License-Identifier: MIT
/*
 * Prints the note that FILE holds encrypted, or replaces it with the standard
 * input if "write" follows.  KEY-FILE has 64 random bytes.
 */
#include <clockpool.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define NOTE_BYTES	CLOCKPOOL_PAGE_BYTES

static int open_note(const char *path, const char *key_path, int writing)
{
	int file = open(path, writing ? O_RDWR | O_CREAT : O_RDONLY, 0600);
	unsigned char key[CLOCKPOOL_KEY_MAX];
	int key_file, region;

	/* An encrypted file is a whole number of 4096-byte sectors. */
	if (file < 0 || (writing && ftruncate(file, NOTE_BYTES)))
		err(1, "%s", path);
	key_file = open(key_path, O_RDONLY);
	if (read(key_file, key, sizeof(key)) != sizeof(key))
		errx(1, "cannot read %zu bytes from %s", sizeof(key), key_path);

	region = clockpool_open_encrypted(file, writing ? CLOCKPOOL_REGION_FILE_SHARED :
					  CLOCKPOOL_REGION_FILE_READ, key, sizeof(key));
	explicit_bzero(key, sizeof(key));
	if (region < 0)
		err(1, "clockpool_open_encrypted");
	return region;
}

int main(int argc, char **argv)
{
	int writing = argc == 4 && !strcmp(argv[3], "write");
	char *note;

	if (argc != 3 && !writing)
		errx(2, "usage: secret-note FILE KEY-FILE [write]");
	note = mmap(NULL, NOTE_BYTES, writing ? PROT_READ | PROT_WRITE : PROT_READ, MAP_SHARED,
		    open_note(argv[1], argv[2], writing), 0);
	if (note == MAP_FAILED)
		err(1, "mmap");

	if (!writing) {
		printf("%.*s", NOTE_BYTES, note);
		return 0;
	}
	memset(note, 0, NOTE_BYTES);
	if (fread(note, 1, NOTE_BYTES, stdin) == NOTE_BYTES && getchar() != EOF)
		warnx("only the first %d bytes are kept", NOTE_BYTES);
	if (msync(note, NOTE_BYTES, MS_SYNC))
		err(1, "msync");
	return 0;
}
