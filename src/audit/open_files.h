/* What the events so far say of each file that is open, or deleted and not yet freed. */
#pragma once

#include "audit/finding.h"

#include <uthash.h>

struct byte_range {
    int64_t start;
    int64_t end; /* one past the last byte; 0 if it is empty */
};

struct open_handle {
    struct open_handle *prev, *next;
    struct event opened, written, locked; /* the latest of each, or zeroed */
    struct byte_range unflushed;          /* covers what was written since the last flush */
    UT_hash_handle hh;
};

struct open_file {
    uint64_t ino;
    uint64_t bytes;
    struct open_handle *handles; /* the oldest first */
    struct event deleted;        /* the last unlink; zeroed if it has a name, or is temporary */
    bool deleted_by_opener;
    struct evidence history; /* once deleted: an open, the unlink, others' writes, and the free */
    UT_hash_handle hh;
};

struct open_files {
    struct open_file *files;
    struct open_handle *handles;
    struct event last_flush;
};

/* One adds what the event starts, before the detectors see it; the other removes what it ends. */
void open_files_before(struct open_files *files, const struct event *event);
void open_files_after(struct open_files *files, const struct event *event);
void open_files_clear(struct open_files *files);

/* Both give NULL for one that is not in use. */
struct open_file *open_file_find(const struct open_files *files, uint64_t ino);
struct open_handle *open_handle_find(const struct open_files *files, uint64_t id);

/* Whether the event writes to a deleted file, and comes from a process that did not delete it. */
bool is_write_by_other(const struct open_file *file, const struct event *event);
