/* An image file: claiming it, and telling that it is ours without changing a byte of it. */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>

/*
 * Opens the file and locks it, for a mount or else for reading. It waits for a daemon that is
 * still finishing after its unmount. Returns the descriptor, or -1 having reported why.
 *
 * Keep it open until every connection is closed: closing it would drop SQLite's record locks.
 */
int image_claim(const char *path, bool for_mount);

/* A connection that writes nothing, to an image of this version. NULL, having reported why. */
sqlite3 *image_read(const char *path);

/* A connection for the daemon, which is then the only one. It gives an SQLite result. */
int image_write(const char *path, sqlite3 **db);

/* Makes an image that holds an empty root directory. It appears whole or not at all. */
bool image_create(const char *path);

/* The first column of a query's first row, or 0. It gives an SQLite result. */
int image_number(sqlite3 *db, const char *sql, int64_t *number);

/* The connection's latest failure, as a negative errno. */
int image_errno(sqlite3 *db);

void image_report_damage(const char *path, const char *cause);

/* A column's text, or "". */
const char *image_text(sqlite3_stmt *row, int column);
