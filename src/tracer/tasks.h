/* The traced processes and threads, and the call that each thread is in. */
#pragma once

#include "tracer/descriptors.h"
#include "tracer/syscalls.h"

struct traced_mapping {
    uint64_t start, end;
    struct traced_description *description;
};

struct traced_process {
    pid_t pid, parent;
    char comm[COMM_SIZE];
    struct image *image;
    struct traced_mapping *mappings; /* of files, but not the loader's */
    size_t mapping_count;
    size_t threads; /* that have not begun to exit */
    size_t references;
    bool watched;     /* its calls are told; otherwise they are only let through */
    bool has_execed;  /* since its fork */
    int64_t timer_ns; /* until then, by clock_now_ns(), a timer's signal may come */
};

/* A path that a call was given, and what was there before the call. */
struct call_path {
    char *typed;    /* NULL if the call has none */
    int directory;  /* that it is relative to */
    char *absolute; /* these two only for a call on names, and for exec; NULL if unknown */
    struct file_facts facts;
};

struct call {
    struct task *task;
    const struct syscall *syscall; /* NULL if the thread is in no traced call */
    enum call_type type;
    uint64_t arguments[6];
    int fd;                                 /* the descriptor that it works on, or -1 */
    struct traced_description *description; /* what that was, as the call began; or NULL */
    struct call_path paths[2];
    struct lines words;      /* exec's arguments */
    struct traced_lock lock; /* that it asks for, or lets go of */
    bool unlocks;
    int *passed; /* the descriptors that a message carries */
    size_t passed_count;
    struct origin *origin; /* use call_origin() */

    bool deferred;  /* the thread will not stop at its end: see tracer->defers_opens */
    bool finished;  /* then the rest is known */
    int64_t result; /* a negative errno after a failure; a child's pid; an exit's wait status */
    int made[2];    /* new descriptors, or -1 */
    struct descriptor *closed; /* by close, and also by dup2, exec, exit and their like */
    size_t closed_count;
    struct traced_lock *lost; /* record locks that went with those */
    size_t lost_count;

    int fail_with;     /* for a listener to set: the call is made, and then gives this errno */
    bool wants_result; /* likewise: a close is otherwise taken to succeed, which saves a stop */
    bool seen_blocked; /* the listener's own */
};

struct task {
    pid_t tid;
    struct traced_process *process; /* NULL while we wait to hear who made it */
    struct descriptor_table *table; /* NULL once it has begun to exit */
    struct call call;
    int first_stop; /* the wait status with which it came, while it has no process */
    bool is_killed; /* by us */
    struct {
        int fd, calls;
    } probe; /* for a listener to set: among that many calls, any read or write of fd is told */
    UT_hash_handle hh;
};

struct tasks {
    struct task *all;
    struct traced_files files;
    bool skips_open_paths; /* an open's path is not read, and is given as "" */
    bool locates_opens;    /* an open's path is looked up beforehand too */
    bool
        serves_fuse; /* one of them has opened /dev/fuse, so a path that we follow may wait on us */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is declared here */
#define FOR_EACH_TASK(each, tasks)                                     \
    for (struct task *each = (tasks)->all; each; each = each->hh.next) \
        if (each->table && each->process->watched)
/* NOLINTEND(bugprone-macro-parentheses) */

struct task *task_find(const struct tasks *tasks, pid_t tid);
struct task *task_add(struct tasks *tasks, pid_t tid);
void task_remove(struct tasks *tasks, struct task *task);
void task_renumber(struct tasks *tasks, struct task *task, pid_t tid);

/* As clone() with those flags does. With no parent, it is a process whose table is empty. */
void task_inherit(struct task *task, const struct task *parent, uint64_t flags);

/* Lets go of its table, and of its process's mappings if it was the last thread. */
void task_leave(struct tasks *tasks, struct task *task);

void process_unmap(struct tasks *tasks, struct traced_process *process, uint64_t start,
                   uint64_t end);

struct process task_identity(const struct task *task);

/*
 * Puts in the table a descriptor that /proc shows, and that came from outside or by a call that is
 * not traced. Gives NULL if there is none.
 */
struct descriptor *task_adopt(struct tasks *tasks, struct task *task, int fd, struct origin *made);

/* Makes the table agree with /proc. Returns how many descriptors differed. */
size_t task_reconcile(struct tasks *tasks, struct task *task);

/* Only while the thread is stopped in the call, unless it has been asked for before. */
struct origin *call_origin(struct call *call);
void call_clear(struct tasks *tasks, struct call *call);
