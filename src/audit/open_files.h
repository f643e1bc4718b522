/* What the events so far say of each file that is open, or deleted and not yet freed. */
#pragma once

#include "audit/finding.h"
#include "tracer/origin.h"

#include <uthash.h>

struct byte_range {
    int64_t start;
    int64_t end; /* one past the last byte; 0 if it is empty */
};

struct open_handle {
    struct open_handle *prev, *next;
    struct event opened, written, locked; /* the latest of each, or zeroed */
    struct origin *opened_at;
    struct byte_range unflushed; /* covers what was written since the last flush */
    UT_hash_handle hh;
};

struct open_file {
    struct inode_key key;
    uint64_t bytes;
    struct open_handle *handles; /* the oldest first */
    struct event deleted;        /* the last unlink; zeroed if it has a name, or is temporary */
    bool deleted_by_opener;
    bool is_log; /* when it was deleted, it was open only to be written, or appended to */
    bool appends;
    bool use_unknown;
    bool reads_watched;   /* see audit/watches.h */
    struct holder holder; /* of a deleted one; its pid is 0 until one has been seen */
    struct origin *opened_at, *deleted_at; /* likewise; or NULL */
    struct evidence history; /* likewise: an open, the unlink, some writes, and the free */
    UT_hash_handle hh;
};

struct open_files {
    struct open_file *files;
    struct open_handle *handles;
    struct event last_flush;
};

/* One adds what the event starts, before the detectors see it; the other removes what it ends. */
void open_files_before(struct open_files *files, const struct event *event, struct inode_key key,
                       struct origin *origin);
void open_files_after(struct open_files *files, const struct event *event, struct inode_key key);
void open_files_clear(struct open_files *files);

/* Both give NULL for one that is not in use. */
struct open_file *open_file_find(const struct open_files *files, struct inode_key key);
struct open_handle *open_handle_find(const struct open_files *files, uint64_t id);

/* Whether the event writes to a deleted file that is a log, or that another process has deleted. */
bool is_lost_write(const struct open_file *file, const struct event *event);

/* Whether the event got some of the file's data, as far as can be told. */
bool is_use(const struct open_file *file, const struct event *event);
