/* What a lastclosefs says about a step: the events that it caused, and the state that it left. */
#pragma once

#include "client/feed.h"

#define WITNESS_EVENTS_MAX 64
#define WITNESS_INODES_MAX 64

/* Events whose paths are our own copies. */
struct event_list {
    struct event *items;
    size_t count;
};

struct witness {
    struct feed feed;
    struct connection connection;
    struct event_list events; /* since witness_begin(); a run of reads or of writes is one */
    size_t more_events;       /* that did not fit */
    struct event_list inodes; /* the latest event of each inode that has had one */
    json_t *status;           /* as of witness_finish() */
};

/* Reports any failure. */
struct witness *witness_open(const char *path);
void witness_close(struct witness *witness);

/* Forgets the last step's events, and the inodes that it freed. */
void witness_begin(struct witness *witness);

/* Takes in the events of every request so far. Both return false if the daemon does not answer. */
bool witness_catch_up(struct witness *witness);
bool witness_finish(struct witness *witness);

/* Adds a rule for one close: an errno or 0, a delay or 0, and a glob or NULL. Reports failure. */
bool witness_add_fault(struct witness *witness, int error, int delay_ms, const char *path);
