// SPDX-License-Identifier: GPL-2.0-only
/* Linked statically, for "clockpool run" to refuse. */
int main(void)
{
	return 0;
}
