/* SPDX-License-Identifier: GPL-2.0-only */
/* The module explains a refusal in the kernel's log; these fetch the explanation. */
#ifndef CLI_KMSG_H
#define CLI_KMSG_H

/* Marks the end of the log.  Returns a descriptor, or -1 if the log cannot be read. */
int kmsg_mark(void);

/* The module's last complaint since @mark, in a static buffer, or NULL.  Closes @mark. */
const char *kmsg_complaint(int mark);

#endif
