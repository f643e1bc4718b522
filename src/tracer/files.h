/* The files that traced processes hold, their open file descriptions, and their locks. */
#pragma once

#include "base/lines.h"
#include "snapshot/snapshot.h"
#include "tracer/origin.h"

#include <uthash.h>

/* What statx() says, from the kernel's cache. */
struct file_facts {
    bool known;
    struct inode_key key;
    mode_t mode;
    dev_t special; /* a device's number */
    int64_t nlink, size, bytes, modified_ns;
};

/* The flags are statx()'s. */
struct file_facts file_facts_of(const char *path, int flags);

struct traced_lock {
    struct lock_span span;
    const void *owner;    /* a description; or, of a record lock, a descriptor table */
    uint64_t description; /* that it was taken through */
    struct origin *origin;
};

struct traced_file {
    struct file_facts facts; /* as of the latest look; an eventfd and its like get a made-up key */
    char *path;              /* the latest that is known, or as /proc has it: "pipe:[7]" */
    struct lines names;      /* a few paths that it has had, and may still have */
    bool is_private;         /* a pipe or socket pair of the program's own, never sent away */
    uint64_t peer;           /* the inode of a socket pair's other end */
    struct traced_lock *locks;
    size_t lock_count, descriptions;
    UT_hash_handle hh;
};

struct traced_description {
    uint64_t id; /* from 1 */
    struct traced_file *file;
    int flags;
    struct origin *opened; /* NULL if it came from outside */
    struct file_facts at_open;
    size_t references;
    bool is_housekeeping; /* for a listener to set */
};

#define IN_FLIGHT_MAX 256

struct traced_files {
    struct traced_file *files;
    uint64_t last_id;
    struct traced_description *in_flight[IN_FLIGHT_MAX]; /* sent on a socket, the oldest first */
    size_t in_flight_count;
    /* Called as a description loses its last reference; or NULL. */
    void (*released)(void *context, struct traced_description *description);
    void *context;
};

/* NULL if no traced process holds it. */
struct traced_file *traced_file_find(const struct traced_files *files, struct inode_key key);

/* Makes that the file's latest path. */
void traced_file_name(struct traced_file *file, const char *path);

/* These two look again, through a thread's descriptor. The first gives false if that is not of it.
 */
bool traced_file_refresh(struct traced_file *file, pid_t tid, int fd);
void traced_file_refresh_path(struct traced_file *file, pid_t tid, int fd);

/* A new one, with one reference, for a descriptor that the thread has. */
struct traced_description *description_new(struct traced_files *files, pid_t tid, int fd, int flags,
                                           struct origin *opened);
struct traced_description *description_hold(struct traced_description *description);
void description_drop(struct traced_files *files, struct traced_description *description);

/* The first holds it. The second gives up the oldest of that file with its reference, or NULL. */
void in_flight_add(struct traced_files *files, struct traced_description *description);
struct traced_description *in_flight_take(struct traced_files *files, struct inode_key key);

/* Both leave the owner's locks outside the span as they are. The first holds the origin. */
void locks_set(struct traced_file *file, struct traced_lock lock);
void locks_remove(struct traced_file *file, const void *owner, struct lock_span span);

/* Every byte. */
struct lock_span lock_span_whole(enum lock_family family);

/* Another owner's lock that stands in the way of this one; or NULL. */
const struct traced_lock *locks_find_conflict(const struct traced_file *file,
                                              const struct traced_lock *wanted);
