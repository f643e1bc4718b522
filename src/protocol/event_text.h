/* Events in words and in JSON. */
#pragma once

#include "base/text.h"
#include "protocol/event.h"

#include <jansson.h>

#define EVENT_DETAIL_SIZE 512

/* Whether its type, state and cause are ones that have names, and its opener ends. */
bool event_is_named(const struct event *event);

/* Types run from 0 to one less than this. */
size_t event_type_count(void);

/* Whether events of the type are about one inode, as those that a call causes are. */
bool event_type_has_inode(enum event_type type);

const char *event_type_name(enum event_type type);
const char *event_state_name(enum inode_state state);

/* What a nameless inode still waits for: "1 release", "forget", or "". */
struct label event_waits_for(enum inode_state state, uint32_t opens);

/* "write lock on bytes 0-99", "shared flock". */
struct label event_lock_text(const struct lock_span *lock);

/* Sets the "type", "mode", "start" and "end" of a lock. Returns 0 or -1. */
int event_lock_to_json(json_t *object, const struct lock_span *lock);

/* What the event adds to its name and counts, already escaped. It can be empty. */
void event_detail(const struct event *event, char detail[EVENT_DETAIL_SIZE]);

/* One line of the readable trace, and the heading for such lines. */
void event_print(FILE *out, const struct event *event);
void event_print_heading(FILE *out);

/* NULL if out of memory. */
json_t *event_to_json(const struct event *event);
