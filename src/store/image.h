/* An image file: making it, and opening it without changing a byte unless it is ours and whole. */
#pragma once

#include "store/failure.h"
#include "store/files.h"

#include <limits.h>

/*
 * Locks the image and its log, with O_RDONLY or O_RDWR, and makes a connection that writes nothing.
 * Returns false, having reported why; there is then nothing to close.
 */
bool image_open(struct image *image, const char *path, int flags);
void image_close(struct image *image);

/* A second connection that only reads, for another thread. If it fails, nothing is reported. */
bool image_open_twin(struct image *twin, const struct image *image);

/* Swaps the connection for one that writes. It gives an SQLite result. */
int image_begin_writing(struct image *image);

/* Makes an image that holds an empty root directory. It appears whole or not at all. */
bool image_create(const char *path);

/* An SQLite result, as 0 or a negative errno. The next two give the same. */
int image_errno(int result);

/* The first column of a query's first row, or 0. */
int image_number(sqlite3 *db, const char *sql, int64_t *number);

/* Runs SQL that has a %lld for the number. */
int image_run(const struct image *image, const char *format, int64_t number);

/* A column's text, or "". */
const char *image_text(sqlite3_stmt *row, int column);

void image_report_damage(const char *path, const char *cause);

/* Empty unless the last mount left changes unstored. */
struct failure image_earlier_loss(const struct image *image);
