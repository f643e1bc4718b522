/* From the core's changes to an image's rows. */
#pragma once

#include "core/model.h"
#include "store/schema.h"

#include <sqlite3.h>

struct writer;

struct writer *commit_prepare(sqlite3 *db);
void commit_finalize(struct writer *writer);

/*
 * Writes every change in one transaction, so an inode loses its last name and joins the orphans
 * at once. Sets `deleted` if any inode or block went. On failure the image is as it was.
 */
int commit_changes(struct writer *writer, struct fs *fs, const struct store_limits *limits,
                   bool *deleted);
