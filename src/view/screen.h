/* What lastclose watch draws, with ncurses. */
#pragma once

#include "view/rows.h"

#define SCREEN_EVENTS 32

struct screen_event {
    struct event event;
    char path[256];
    char old_path[256];
};

/* The latest events, in a ring. */
struct screen_events {
    struct screen_event items[SCREEN_EVENTS];
    size_t total;
};

struct display {
    void *terminal;       /* a SCREEN */
    struct string title;  /* what is being watched */
    const char *if_empty; /* said in place of a picture with nothing in it */
    struct snapshot snapshot;
    struct graph graph;
    struct row *rows;
    size_t row_count;
    bool has_events;
    struct screen_events events;
    long first_row; /* drawing brings it back into range */
    bool paused;
};

/* Reports a terminal that will not do. */
bool screen_open(struct display *display);
void screen_close(struct display *display);

/* Call the first whenever the snapshot has changed, and the second at the end. */
void screen_update(struct display *display);
void screen_free(struct display *display);

void screen_note(struct screen_events *events, const struct event *event);
void screen_draw(struct display *display);

/* Acts on every key that is waiting. Returns false for the one that quits. */
bool screen_take_keys(struct display *display);
