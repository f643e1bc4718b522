/*
 * One line that does something:
 *
 *     [PROCESS [thread|handler]:] [NAME [NAME] =] VERB [ARGUMENT...] [& | => [?] RESULTS]
 */
#pragma once

#include "protocol/event.h"
#include "script/parse/expect.h"
#include "script/parse/scope.h"

#define SCRIPT_BYTES_MAX (INT64_C(1) << 30)

/* Where in its process a call is made. */
enum context {
    CONTEXT_MAIN,
    CONTEXT_THREAD,
    CONTEXT_HANDLER,
};

struct step {
    const struct verb *verb;
    int line;
    char *prose; /* of narration, why and advice */

    int process; /* an index in the scope, or -1 */
    enum context context;
    int sets[2]; /* the names before the =, or -1 */
    struct argument arguments[ARGUMENTS_MAX];
    bool background;
    enum result_type result; /* the verb's or, for await, that of the call awaited */
    struct result_form form; /* likewise */
    bool question;           /* "=> ?": a student is to predict the result */
    struct expectation wanted;

    enum event_type events[WORDS_MAX];
    size_t event_count;
};

/* Also makes the scope what it will be after the step. */
bool step_parse(struct step *step, struct words *words, struct scope *scope,
                struct problem *problem);

/* Whether its process can be left asleep in it while the script goes on. */
bool step_may_block(const struct step *step);

/* The call as C would write it, safe on a terminal. The caller frees. */
char *step_as_c(const struct scope *scope, const struct step *step);

/* "A", "A thread", or "" for a line with no process. */
struct label step_who(const struct scope *scope, const struct step *step);
