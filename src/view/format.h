/* Short texts by value, and the words for the parts of a snapshot, made safe for a terminal. */
#pragma once

#include "protocol/event_text.h"
#include "snapshot/snapshot.h"

struct string {
    char text[1024];
};

__attribute__((format(printf, 1, 2))) struct string format_string(const char *format, ...);

struct string format_count(int64_t count, const char *noun); /* "1 link", "2 links" */
struct string format_escaped(const char *text); /* a user's text; of a long one, the end */
struct string format_path(const char *path);    /* likewise, or "(no name)" */
struct string format_process(const struct process *process); /* "bash[12]" */
struct string format_holder(const struct holder *holder); /* "fd 3", "mapping", "program", "cwd" */
struct string
format_whereabouts(const struct holder *holder); /* ", in thread 13, in service x"; or "" */
struct string format_space_taken(const struct snapshot_inode *inode); /* "4 KiB", "size unknown" */
struct string format_description(const struct description *description); /* "rw, offset 4" */
struct string format_state(const struct snapshot_inode *inode);          /* "inode 2, orphan" */
struct string format_counts(const struct snapshot_inode *inode); /* "0 links, 1 open, 4 KiB" */

/* "df 3 MiB = du 1 MiB + 2 MiB in 1 nameless inode" */
struct string format_space(const struct snapshot *snapshot);

/* "NOT STORED: " and the reason; or empty. */
struct string format_store_error(const struct snapshot *snapshot);

/* "Skipped 1 process stuck in exec or on a mount: sh[12]" */
struct string format_skipped(const struct snapshot *snapshot);
