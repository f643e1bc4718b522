/* A script, parsed and known to make sense. lastclose-lesson(5) describes the language. */
#pragma once

#include "script/parse/step.h"

#define REPEAT_MAX 1000

enum mark {
    MARK_BEFOREHAND,
    MARK_TEST,
    MARK_THEN,
    MARKS,
};

/* The strings are NULL where the script did not give them. */
struct script {
    struct script *next; /* in a file of checks */
    char *file;
    char *text; /* of the whole file; only in its first script, and only from script_load() */
    char *name;
    int line; /* of its `check` line, or 0 */
    char *title;
    char *lecture;
    char *covers;
    char *standard; /* "posix" or "linux" */
    char *cause;
    char *lesson;
    char *control; /* verbs, with a space before and after each */
    int repeat;
    size_t
        before[MARKS]; /* one more than the steps above each of those lines; or 0 if it has none */

    char *mount_options; /* for lastclosefs -o */
    bool image;
    bool both;               /* semantics=both: it is parsed and run once for each */
    bool nfs_side;           /* this is the second of those */
    struct script *nfs_twin; /* of the first: the second, whose steps match its own one for one */
    bool needs_daemon;       /* it means nothing on another filesystem */

    struct step *steps[STEPS_MAX];
    size_t step_count;
    struct scope scope; /* after the last step */
};

struct script *script_new(const char *file, const char *name);

/* "posix" or "nfs" for one side of semantics=both, otherwise "". */
const char *script_side(const struct script *script);

/* Frees its twin and those after it too. */
void script_free(struct script *script);

/* Takes back the steps from `count` on, given the scope as it was before them. */
void script_rewind(struct script *script, size_t count, const struct scope *scope);
