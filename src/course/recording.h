/* A script's run, kept for a web page: what view/page.h needs to be told of scripts. */
#pragma once

#include "course/picture.h"
#include "view/page.h"

struct recording {
    const char *path;
    struct page_template template;
    struct page page;
    struct lines calls;               /* each in turn, as C */
    struct lines results[PAGE_SIDES]; /* of those; with semantics=both, of each side */
};

/*
 * Finds the template, and makes sure that the page could be written. Reports any failure. The path
 * is NULL if the caller will use recording_print(). Close it even after a failure.
 */
bool recording_open(struct recording *recording, const char *path);
void recording_close(struct recording *recording);

void recording_add(struct recording *recording, const struct runner *runner,
                   const struct outcome *outcome, const struct picture *picture);

/* One of these, once, after the run. */
bool recording_write(struct recording *recording, const struct script *script);
void recording_print(FILE *out, struct recording *recording, const struct script *script);

/* Whether the step gets a frame and a result. */
bool recording_is_call(const struct step *step);
