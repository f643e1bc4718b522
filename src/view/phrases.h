/* Being replaced by view/format.h. */
#pragma once

#include "protocol/event_text.h"

struct phrase {
    char text[1024];
};

__attribute__((format(printf, 1, 2))) struct phrase phrase(const char *format, ...);

struct phrase phrase_count(int64_t count, const char *noun); /* "1 link", "2 links" */
struct phrase phrase_text(const json_t *object, const char *key);
struct phrase phrase_name(const json_t *inode);         /* its path, or "(no name)" */
struct phrase phrase_counts(const json_t *inode);       /* "0 links, 1 open, 4 KiB" */
struct phrase phrase_process(const json_t *object);     /* "bash[12]" */
struct phrase phrase_reference(const json_t *holder);   /* "fd 3", "mapping", "program", "cwd" */
struct phrase phrase_description(const json_t *holder); /* "rw, offset 4" */
struct phrase phrase_lock(const json_t *lock);          /* "write lock on bytes 0-9" */

/* "df 3 MiB = du 1 MiB + 2 MiB in 1 nameless inode" */
struct phrase phrase_space(const json_t *status);

/* "NOT STORED: " and the status's "store_error"; or empty. */
struct phrase phrase_store_error(const json_t *status);

/* "Skipped 1 process stuck in exec or on a mount: sh[12]", of a status's "skipped". */
struct phrase phrase_skipped(const json_t *skipped);

bool holder_is(const json_t *holder, const char *kind);
bool holder_is_path(const json_t *holder); /* an O_PATH descriptor */

/* Whether two holders are descriptors that are known to share a description. Either can be NULL. */
bool holders_share(const json_t *one, const json_t *other);
