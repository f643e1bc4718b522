/* What an audit has found, with the events and the places in the program that prove it. */
#pragma once

#include "audit/kind.h"
#include "tracer/stack.h"
#include "view/format.h"

#define EVIDENCE_MAX 6
#define FIELDS_MAX 3
#define FINDINGS_MAX 1000

struct evidence {
    struct event events[EVIDENCE_MAX];
    size_t count;
};

/* A fact that only some kinds have. Its name is its key in JSON. */
struct finding_field {
    const char *name;
    enum {
        FIELD_NUMBER,
        FIELD_SECONDS,
        FIELD_FLAG,
        FIELD_WORD
    } type;
    int64_t number;   /* for FIELD_SECONDS, in nanoseconds */
    const char *word; /* a constant, or NULL if unknown */
};

/* A call that has a part in a finding. */
struct site {
    const char *verb;          /* "closed", for "closed at ..." */
    const struct stack *stack; /* NULL or empty if unknown */
};

struct finding {
    const struct kind *kind; /* set by detector_report() */
    const char *path;
    struct process process;
    struct string detail; /* safe on a terminal */
    struct finding_field fields[FIELDS_MAX];
    struct evidence evidence;
    struct site fault;
    struct site other; /* one more, which helps to explain it */
    const struct stack *opened;
    int64_t count; /* of times that it happened there; 0 is taken for 1 */
};

struct findings {
    struct finding *items;
    size_t count;
    size_t omitted; /* past FINDINGS_MAX */
    size_t ignored;
    const struct ignores *ignores;
};

/* Appends a copy, unless the event is zeroed or there is no room. evidence_clear() frees them. */
void evidence_add(struct evidence *evidence, const struct event *event);
void evidence_clear(struct evidence *evidence);

void findings_clear(struct findings *findings);
