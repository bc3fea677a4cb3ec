// SPDX-License-Identifier: GPL-2.0-only
#include "users.h"

#include <ctype.h>
#include <err.h>
#include <pwd.h>
#include <stdio.h>

#include "commands.h"
#include "options.h"
#include "text.h"

const char *user_name(uid_t uid)
{
	static char name[LOGIN_NAME_MAX];
	static uid_t named;
	struct passwd *user;

	/* Tables list one user's rows together, and a look-up may cross the network. */
	if (*name && uid == named)
		return name;
	named = uid;
	user = getpwuid(uid);
	if (user)
		return text_clean(user->pw_name, name, sizeof(name));
	snprintf(name, sizeof(name), "%u", uid);
	return name;
}

uid_t user_parse(const char *text)
{
	struct passwd *user = getpwnam(text);

	if (user)
		return user->pw_uid;
	if (!isdigit((unsigned char)*text))
		errx(EXIT_USAGE, "there is no user '%s'", text_shown(text));
	return option_number("user", text, 0, UINT32_MAX - 1);
}
