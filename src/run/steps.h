/* Showing a traced program's calls: in a terminal, as JSON, and on a page. */
#pragma once

#include "run/folding.h"
#include "run/mount_events.h"
#include "run/sources.h"
#include "view/drawing.h"
#include "view/page.h"

#define SEARCHES_MAX 16

struct step_text {
    struct process process;
    const struct frame *frame;
    struct string call, result;
    bool failed;
};

struct steps {
    const struct tasks *tasks;
    const char *folder; /* paths are shown relative to it */
    bool json;          /* in place of text */
    FILE *keyboard;     /* where Enter comes from; or NULL not to wait */
    struct page *page;  /* or NULL */
    bool quit;          /* the reader has asked to */

    /* The rest is private. */
    struct mount_events mounts;
    struct folding folding;
    struct sources sources;
    struct drawing drawing;
    struct step_text failed_execs[SEARCHES_MAX]; /* held back while a process searches PATH */
    struct step_text last;
    bool has_begun, told_of_lines;
};

void steps_start(struct steps *steps);
void steps_clear(struct steps *steps);

void steps_before(struct steps *steps, struct call *call);
void steps_after(struct steps *steps, struct call *call);

/* Of a call that has been asleep for a while. It is shown once. */
void steps_blocked(struct steps *steps, struct call *call);

/* Lines that are safe on a terminal, after an empty one. They are cleared. */
void steps_say(struct steps *steps, struct lines *lines, enum page_text kind);

/* Waits for Enter, if there is a keyboard that is ours to read. */
void steps_pause(struct steps *steps, int columns, const char *prompt);
