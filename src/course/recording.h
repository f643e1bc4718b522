/* A run, kept as one web page: page.html and page.js, with a frame for each call. */
#pragma once

#include "script/run/runner.h"

struct recording {
    const char *path;
    char *page; /* the two parts of the template */
    char *program;
    json_t *frames;
    json_t *nfs_frames; /* with semantics=both, the other side of each */
    json_t *narration;  /* since the last frame */
    json_t *advice;
    struct snapshot snapshot; /* of the last frame */
    bool told_of_skipped;
};

/* Finds the template, and makes sure that the page could be written. Reports any failure. */
bool recording_open(struct recording *recording, const char *path);
void recording_close(struct recording *recording);

void recording_add(struct recording *recording, const struct runner *runner,
                   const struct outcome *outcome);
bool recording_write(const struct recording *recording, const struct script *script);
