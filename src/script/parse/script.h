/* A script, parsed and known to make sense. lastclose-lesson(5) describes the language. */
#pragma once

#include "protocol/event.h"
#include "script/parse/expect.h"
#include "script/parse/scope.h"

#define STEPS_MAX 1000
#define SCRIPTS_MAX 500
#define LINE_SIZE_MAX 4096
#define SCRIPT_BYTES_MAX (INT64_C(1) << 30)
#define REPEAT_MAX 1000

/* Where in its process a call is made. */
enum context {
    CONTEXT_MAIN,
    CONTEXT_THREAD,
    CONTEXT_HANDLER,
};

struct step {
    const struct verb *verb;
    int line;
    char *prose; /* of narration and advice */

    int process; /* an index in the scope, or -1 */
    enum context context;
    int sets[2]; /* the names before the =, or -1 */
    struct argument arguments[ARGUMENTS_MAX];
    bool background;
    enum result_type result; /* the verb's or, for await, that of the call awaited */
    struct expectation wanted;

    enum event_type events[WORDS_MAX];
    size_t event_count;
};

/* The strings are NULL where the script did not give them. */
struct script {
    struct script *next; /* in a file of checks */
    char *file;
    char *name;
    int line; /* of its `check` line, or 0 */
    char *title;
    char *covers;
    char *standard; /* "posix" or "linux" */
    char *cause;
    char *lesson;
    int repeat;

    char *mount_options; /* for lastclosefs -o */
    bool image;
    bool needs_daemon; /* it means nothing on another filesystem */

    struct step **steps;
    size_t step_count;
    struct scope scope; /* after the last step */
};

struct script *script_new(const char *file, const char *name);

/* Frees those after it too. */
void script_free(struct script *script);

/* Adds one line, which makes one step or none. A line that is refused changes nothing. */
bool script_add_line(struct script *script, const char *line, int number, struct problem *problem);

/* Takes back the steps from `count` on, given the scope as it was before them. */
void script_rewind(struct script *script, size_t count, const struct scope *scope);

/* The scripts in text from source.h: one with the given name, or one for each `check` line. */
struct script *script_parse(const char *text, const char *file, const char *name,
                            struct problem *problem);

/* Reads and parses a file, or reports why not. "dir/03-full-disk.lesson" is named "full-disk". */
struct script *script_load(const char *path);
char *script_name_of(const char *path);

/* The call as C would write it, safe on a terminal. The caller frees. */
char *step_as_c(const struct script *script, const struct step *step);

/* "A", "A thread", or "" for a line with no process. */
struct label step_who(const struct script *script, const struct step *step);

/* The parts of script_add_line(), in step.c and heading.c. */
bool step_parse(struct step *step, struct words *words, struct scope *scope,
                struct problem *problem);
bool heading_parse(struct script *script, const struct verb *verb, const char *prose,
                   struct problem *problem);
