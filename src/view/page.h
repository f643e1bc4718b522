/*
 * A run of system calls as one web page that needs no other file: the source with the current line,
 * each call and then its result, and the picture after it. All text may be any bytes, and is
 * copied.
 */
#pragma once

#include "view/graph.h"

#include <jansson.h>

/* Later frames are counted but not kept, and the page says so. */
#define PAGE_FRAMES_MAX 1000

/* A page may set two runs of the same calls side by side. Most have only side 0. */
#define PAGE_SIDES 2

/* The contents of page.html, page.css, picture.js and page.js. */
struct page_template {
    char *html, *style, *drawing, *program;
};

struct page_frame {
    size_t side;
    size_t source;   /* from page_add_source() */
    int line;        /* from 1; or 0 if the call has none */
    const char *who; /* "" if no process made the call */
    const char *call, *result;
    bool failed;                  /* the result is an error, a signal or a wait */
    bool question;                /* the reader is asked to predict the result */
    const struct graph *graph;    /* after the call; or NULL */
    const struct snapshot *space; /* whose size and use are drawn as a bar; or NULL */
};

enum page_text {
    PAGE_NARRATION,   /* before the next frame, or at the end if none follows */
    PAGE_NOTE,        /* under the last frame's result */
    PAGE_FAILURE,     /* likewise, as an alarm */
    PAGE_EXPLANATION, /* of the last frame, once its result is shown */
    PAGE_ADVICE,      /* at the end */
};

struct page {
    const char *title;   /* not copied, nor is the comment */
    bool pids;           /* as for node_lines() */
    const char *comment; /* as for html_print_head() */

    /* The rest is private. */
    json_t *run, *links;
    struct lines pictures; /* as JSON text, which takes less memory */
    size_t frame_counts[PAGE_SIDES];
};

void page_start(struct page *page);
void page_clear(struct page *page);

/* Returns the source's index. One can be added at any time. */
size_t page_add_source(struct page *page, const char *name, const char *text);

/* Puts `shown` in place of a line until the reader has seen the result of that frame (from 0). */
void page_withhold(struct page *page, size_t source, int line, const char *shown, size_t frame);

void page_name_side(struct page *page, size_t side, const char *name);

/* Once it is full, a frame is only counted, and need not have a graph. */
bool page_is_full(const struct page *page);
void page_add_frame(struct page *page, const struct page_frame *frame);

/* Lines of prose are joined, and an empty one starts a paragraph. Prose goes to side 0. */
void page_add_text(struct page *page, size_t side, enum page_text kind, const char *line);

/* To a file beside the page. The relation is "prev", "next" or NULL, and those with NULL go first.
 */
void page_add_link(struct page *page, const char *relation, const char *file, const char *label);

/* The filesystem is what the calls were made on, such as "ext4". Without this, none is named. */
void page_set_filesystem(struct page *page, const char *filesystem);

void page_print(FILE *out, const struct page *page, const struct page_template *template);
