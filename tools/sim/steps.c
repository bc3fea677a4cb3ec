// SPDX-License-Identifier: GPL-2.0-only
/* A run reference by reference: the table that textbooks draw, or its victims. */
#include <inttypes.h>
#include <stdio.h>

#include "alloc.h"
#include "report.h"

#define CELL_MAX	(TRACE_LABEL_MAX + 4)
#define HEADING_WIDTH	10

/* Rows besides those of the frames. */
enum { ROW_REFERENCE, ROW_FRAMES };
enum { AFTER_MISS, AFTER_VICTIM, NR_AFTER };

/* As many columns as fit the terminal. */
struct sheet {
	const struct input *input;
	struct sim_pool *pool;
	int label_width;
	size_t nr_rows;
	size_t nr_columns;
	size_t capacity;
	char (*cells)[CELL_MAX];
};

void steps_print_legend(void)
{
	puts("Each column is the pool after its reference. > hand, * accessed, + dirty, w write\n");
}

/* Three characters of a cell are for marks. */
static void set_cell(struct sheet *sheet, size_t row, char before, const char *label, char first,
		     char second)
{
	snprintf(sheet->cells[sheet->nr_columns * sheet->nr_rows + row], CELL_MAX, "%c%*s%c%c",
		 before, sheet->label_width, label, first, second);
}

static void set_frames(struct sheet *sheet)
{
	struct sim_pool *pool = sheet->pool;
	u32 hand = sim_pool_hand(pool);

	for (u32 i = 0; i < pool->config.frames; i++) {
		const struct sim_frame *frame = &pool->frames[i];
		struct sim_page page = frame->used ? pool->pages[frame->id] : (struct sim_page){};

		set_cell(sheet, ROW_FRAMES + i, i == hand ? '>' : ' ',
			 frame->used ? input_label(sheet->input, frame->id) : ".",
			 page.accessed && !pool->config.ops->blind ? '*' : ' ',
			 page.dirty ? '+' : ' ');
	}
}

static void flush(struct sheet *sheet)
{
	size_t after = ROW_FRAMES + sheet->pool->config.frames;

	for (size_t row = 0; row < sheet->nr_rows && sheet->nr_columns; row++) {
		if (row >= ROW_FRAMES && row < after)
			printf("frame %-*zu", HEADING_WIDTH - 6, row - ROW_FRAMES);
		else
			printf("%-*s", HEADING_WIDTH, row == ROW_REFERENCE ? "reference" :
			       row == after + AFTER_MISS ? "miss" : "victim");
		for (size_t column = 0; column < sheet->nr_columns; column++)
			printf(" %s", sheet->cells[column * sheet->nr_rows + row]);
		fputs(row + 1 < sheet->nr_rows ? "\n" : "\n\n", stdout);
	}
	sheet->nr_columns = 0;
}

/* @ref is NULL for the pool as it starts. */
static void add_column(struct sheet *sheet, const struct sim_ref *ref,
		       const struct sim_counts *before)
{
	const struct sim_pool *pool = sheet->pool;
	size_t after = ROW_FRAMES + pool->config.frames;
	bool evicted = pool->counts.evictions != before->evictions;

	set_cell(sheet, ROW_REFERENCE, ' ', ref ? input_label(sheet->input, ref->id) : "",
		 ref && ref->write ? 'w' : ' ', ' ');
	set_frames(sheet);
	set_cell(sheet, after + AFTER_MISS, ' ', pool->counts.misses != before->misses ? "M" : "",
		 ' ', ' ');
	set_cell(sheet, after + AFTER_VICTIM, ' ',
		 evicted ? input_label(sheet->input, pool->victim.id) : "", ' ',
		 evicted && pool->victim.dirty ? '+' : ' ');
	if (++sheet->nr_columns == sheet->capacity)
		flush(sheet);
}

void steps_print_table(const struct scenario *scenario, struct sim_pool *pool)
{
	const struct input *input = &scenario->input;
	struct sheet sheet = {
		.input = input,
		.pool = pool,
		.nr_rows = ROW_FRAMES + pool->config.frames + NR_AFTER,
	};

	for (u32 id = 0; id < input->index.count; id++)
		sheet.label_width = max(sheet.label_width, (int)strlen(input_label(input, id)));
	sheet.capacity = max(((int)terminal_width() - HEADING_WIDTH) / (sheet.label_width + 4), 1);
	sheet.cells = sim_alloc(sheet.capacity * sheet.nr_rows, sizeof(*sheet.cells));

	printf("%s, %u frame%s\n", pool->config.ops->name, pool->config.frames,
	       pool->config.frames == 1 ? "" : "s");
	if (scenario->resident.count)
		add_column(&sheet, NULL, &pool->counts);
	for (size_t i = 0; i < input->list.count; i++) {
		struct sim_counts before = pool->counts;

		scenario_play(scenario, pool, 1);
		add_column(&sheet, &input->list.refs[i], &before);
	}
	flush(&sheet);
	free(sheet.cells);
}

void steps_print_victims(const struct scenario *scenario, struct sim_pool *pool)
{
	const struct input *input = &scenario->input;
	const struct sim_victim *victim = &pool->victim;
	u64 evictions = 0;

	puts("step\tpage\tvictim\tframe\tdirty\twhy");
	for (size_t i = 0; scenario_play(scenario, pool, 1); i++) {
		if (pool->counts.evictions == evictions)
			continue;
		evictions = pool->counts.evictions;
		printf("%zu\t%s\t%s\t%u\t%d\t%s\n", i + 1,
		       input_label(input, input->list.refs[i].id), input_label(input, victim->id),
		       victim->frame, victim->dirty, victim->why);
	}
}
