/*
 * Keeps a filesystem in an image. Names and attributes are all loaded at the mount, and the core
 * works on them as it does without an image. File data stays here until it is read.
 */
#pragma once

#include "core/fs.h"
#include "store/failure.h"
#include "store/schema.h"

struct store;

/*
 * Makes the image if there is none, checks it, and loads it into an empty filesystem, whose backing
 * it becomes. Orphans are loaded too, for inode_reclaim(). Limits that are given will be stored;
 * the others are filled in from the image, or the size from the disk that holds it.
 *
 * An image that is refused has not been changed. Returns NULL having reported why.
 */
struct store *store_open(const char *path, struct fs *fs, struct store_limits *limits,
                         bool read_only);

/* Once it is mounted: reports changes that the last mount lost, and empties any log it left. */
void store_begin(struct store *store);

/* Stores all that is left. Returns false, having reported why, unless the image alone has it all.
 */
bool store_finish(struct store *store);

/* Commits nothing. */
void store_close(struct store *store);

/* Gives a few megabytes of freed space back to the disk. Returns whether there is more. */
bool store_shrink(struct store *store);

/* Moves what is committed from the log into the image file. Returns whether that worked. */
bool store_make_whole(struct store *store);

/* Whether either of those two has anything to do. */
bool store_has_idle_work(const struct store *store);

/*
 * Takes or gives up a lease, if the host allows one. While it is held, another process's open() of
 * the image waits, and this one is sent SIGIO.
 */
void store_delay_openers(struct store *store, bool delay);

/* What could not be stored, by this mount or else the one before it. */
struct failure store_error(struct store *store);
