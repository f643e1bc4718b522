/* What the events so far say of each file that is in use. The detectors read and annotate it. */
#pragma once

#include "audit/finding.h"

#include <uthash.h>

struct span {
    int64_t start;
    int64_t end; /* one past the last byte; 0 if it is empty */
};

struct ledger_handle {
    struct ledger_handle *prev, *next;
    struct event opened;
    struct event written;  /* the latest write; seq is 0 if there was none */
    struct event locked;   /* likewise, the latest lock */
    struct span unflushed; /* covers what was written since the last flush */
};

struct ledger_file {
    uint64_t ino;
    struct ledger_handle *handles;
    struct deleted *deleted; /* for deleted.c */
    UT_hash_handle hh;
};

struct ledger {
    struct ledger_file *files;
};

/* Call before the detectors see an event, and ledger_after() when they have. */
void ledger_before(struct ledger *ledger, const struct event *event);
void ledger_after(struct ledger *ledger, const struct event *event);
void ledger_clear(struct ledger *ledger);

/* Both give NULL for one that is not in use. */
struct ledger_file *ledger_file(const struct ledger *ledger, uint64_t ino);
struct ledger_handle *ledger_handle(const struct ledger *ledger, const struct event *event);
