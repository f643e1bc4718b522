/* What an audit has found, with the events that prove it. */
#pragma once

#include "protocol/event.h"

#include <jansson.h>

#define EVIDENCE_MAX 6
#define FINDINGS_MAX 1000

enum finding_kind {
    FINDING_LOCK_LOST,
    FINDING_DELETED_HELD,
    FINDING_WRITE_AFTER_UNLINK,
    FINDING_DESCRIPTOR_LEAKED,
    FINDING_CLOSE_ERROR_IGNORED,
};

/* Events that own their paths. */
struct evidence {
    struct event events[EVIDENCE_MAX];
    size_t count;
};

struct finding {
    struct finding *prev, *next;
    enum finding_kind kind;
    json_t *fields; /* as --json prints it */
    struct evidence evidence;
};

struct findings {
    struct finding *list;
    size_t count;
    size_t more; /* past FINDINGS_MAX */
};

/* Keeps the events in order. Once it is full, the newest takes the last place. */
void evidence_add(struct evidence *evidence, const struct event *event);
void evidence_clear(struct evidence *evidence);

/*
 * Copies the evidence. The process is an object with "pid" and "comm", and the particulars are more
 * fields; it takes over both. The detail must be safe on a terminal.
 */
void findings_add(struct findings *findings, enum finding_kind kind, const char *path,
                  json_t *process, const char *detail, json_t *particulars,
                  const struct evidence *evidence);
void findings_clear(struct findings *findings);

json_t *process_to_json(const struct process *process);

json_t *findings_to_json(const struct findings *findings);
void findings_print(const struct findings *findings);
