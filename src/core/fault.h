/* Rules that make close(), fsync() or write() fail or wait. */
#pragma once

#include "core/model.h"
#include "protocol/faults.h"

struct fault_rule {
    int error;      /* a positive errno, or 0 for a delay alone */
    unsigned calls; /* a set of enum fault_call */
    uint32_t delay_ms;
    char *path;     /* a glob, or NULL for any */
    char *comm;     /* or NULL */
    int32_t pid;    /* or 0 */
    uint64_t nth;   /* the first match to strike, from 1 */
    uint64_t times; /* 0 for no end */
};

struct fault {
    struct fault *next;
    uint32_t id;
    struct fault_rule rule;
    uint64_t matches;
    uint64_t strikes;
};

/* What a call is to report, and when. */
struct call_result {
    int error; /* 0, or a negative errno */
    uint32_t delay_ms;
    uint32_t rule;  /* the one that struck, or 0 */
    size_t written; /* by a write */
};

/* Takes over the rule's strings if it succeeds. The new rule's number is fs->last_fault. */
int fault_add(struct fs *fs, const struct fault_rule *rule);

/* Returns how many there were. */
unsigned fault_clear(struct fs *fs);

/* Counts this call against every rule that it matches. The oldest that is due strikes. */
struct call_result fault_apply(struct fs *fs, const struct handle *handle, enum fault_call call,
                               bool unsynced);
