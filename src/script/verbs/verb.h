/* A verb is a word that a line of a script can begin with. VERB(), below, defines one. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define STEPS_MAX 1000
#define LOOP_TIME_FACTOR 10
#define ARGUMENTS_MAX 5
#define TEXT_SIZE 256 /* a path, a quoted text or what a read shows, with a NUL after it */

struct argument {
    bool given;
    int name;       /* the name or process whose value the runner puts in number, or -1 */
    int64_t number; /* of a text, its length; of a choice, which one (from 1 if it is optional) */
    bool quoted;
    unsigned mode; /* with FLAGS, the permissions of a new file */
    char text[TEXT_SIZE];
};

enum reply_kind {
    REPLY_RETURNED,
    REPLY_FAILED,  /* value is the errno */
    REPLY_BLOCKED, /* the process is asleep in the call */
    REPLY_STARTED, /* the line ended in &, so nobody has looked yet */
    REPLY_KILLED,  /* value is the signal that ended the process */
    REPLY_EXITED,  /* value is its exit status */
    REPLY_HUNG,    /* no answer within the time limit */
    REPLY_UNMADE,  /* the process was in no state to make the call; text says why */
};

struct reply {
    enum reply_kind kind;
    int64_t value;        /* with RESULT_TEXT, the whole length: `text` may have only the start */
    int64_t second;       /* the other descriptor of a pair */
    int64_t used_bytes;   /* what statfs() said straight after the call, or 0 if not asked */
    char text[TEXT_SIZE]; /* with any other result, a better way to show the value, or "" */
};

/* Runs in the script's process. Returns as a system call does: a value, or -1 with errno. */
typedef int64_t call_function(const struct argument *arguments, struct reply *reply);

enum result_type {
    RESULT_NUMBER,
    RESULT_TEXT,
    RESULT_VARIES, /* a pid, an address: a script can only expect success or an errno */
};

/* What a name can stand for. */
enum name_kind {
    NAME_UNSET,
    NAME_FD,
    NAME_MAP,
    NAME_STREAM,
    NAME_AIO,
};

/* What the parser or the runner must do besides having the call made. */
enum verb_role {
    ROLE_CALL,
    ROLE_FORK,
    ROLE_EXEC,
    ROLE_EXIT,
    ROLE_CATCH,
    ROLE_AWAIT,
    /* From here on, no process stands before the verb. */
    ROLE_KILL,
    ROLE_DF,
    ROLE_DU,
    ROLE_FAULT,
    ROLE_DELAY,
    ROLE_CRASH,
    ROLE_REMOUNT,
    ROLE_EVENTS,
    /* From here on, the rest of the line is taken as it stands. */
    ROLE_NARRATION,
    ROLE_WHY,
    ROLE_ADVICE,
    ROLE_TITLE,
    ROLE_LECTURE,
    ROLE_COVERS,
    ROLE_MOUNT,
    ROLE_CHECK,
    ROLE_STANDARD,
    ROLE_CAUSE,
    ROLE_LESSON,
    ROLE_REPEAT,
    ROLE_CONTROL,
    /* These stand alone on their line. */
    ROLE_BEFOREHAND,
    ROLE_TEST,
    ROLE_THEN,
};

struct verb {
    const char *name;
    /*
     * The arguments, as the help shows them and as the parser reads them: a type in capitals or a
     * choice such as "read|write", in brackets if it can be left out. The types, such as FD, PATH
     * and SIZE, are in parse/argument.c. Any other word is taken for a choice.
     */
    const char *usage;
    /*
     * The call as C would write it. %2 is the second argument, %2{0} gives it a default, and
     * %2{A/B} picks by a choice.
     */
    const char *form;
    const char *help; /* NULL hides a verb that only the engine may use */
    call_function *call;
    enum verb_role role;
    enum result_type result;
    enum name_kind gives; /* what x stands for after "x = VERB" */
    bool gives_pair;      /* "x y = VERB": y is the reply's `second` */
    bool read_only;       /* it changes nothing, so it can be asked again */
    bool may_release;     /* it can be the last close of something */
    bool loops;           /* it makes many calls, and is given LOOP_TIME_FACTOR times as long */
    int unsupported;      /* a further errno by which a filesystem says that it has no such call */
    int64_t bytes;        /* what it writes, beyond the sizes in its arguments */

    struct verb_group *group;
    int line; /* in its source file, which is the order of the help */
    struct verb *next;
};

/* The verbs of one source file, which calls it GROUP. They have one heading in the help. */
struct verb_group {
    const char *title;
    struct verb *first;
};

static inline void verb_register(struct verb *verb)
{
    struct verb **place = &verb->group->first;

    while (*place && (*place)->line < verb->line)
        place = &(*place)->next;
    verb->next = *place;
    *place = verb;
}

/*
 * VERB(name, usage, form, help, other members...) { body } defines verb_NAME and its function, and
 * adds it to GROUP before main() starts. In the body, INT(0) and TEXT(0) are the first argument.
 * VERB_ROW() is for a verb with no function, which the parser or the runner carries out.
 */
#define VERB(id, ...)                                                                  \
    static call_function call_##id;                                                    \
    VERB_ROW(id, #id, __VA_ARGS__, .call = call_##id);                                 \
    static int64_t call_##id(const struct argument *arguments __attribute__((unused)), \
                             struct reply *reply __attribute__((unused)))
#define VERB_ROW(id, ...)                                        \
    extern struct verb verb_##id;                                \
    __attribute__((constructor)) static void register_##id(void) \
    {                                                            \
        verb_register(&verb_##id);                               \
    }                                                            \
    struct verb verb_##id = {__VA_ARGS__, .group = &GROUP, .line = __LINE__}
#define INT(index) ((int)arguments[index].number)
#define TEXT(index) (arguments[index].text)

enum space_habit {
    SPACE_UNTRIED,
    SPACE_MOVES,
    SPACE_MOVES_AT_COMMIT,
    SPACE_NEVER_MOVES,
};

/* Those that the engine refers to. */
extern struct verb verb_open, verb_seek, verb_waitpid, verb_mkdir, verb_df, verb_du, verb_available,
    verb_mount_id, verb_unlink, verb_make_empty, verb_find_hidden, verb_look_up, verb_try_space,
    verb_settle_space, verb_make_folder, verb_remove_tree, verb_remove_folder;

static inline bool verb_needs_process(const struct verb *verb)
{
    return verb->role < ROLE_KILL;
}

static inline bool verb_takes_prose(const struct verb *verb)
{
    return verb->role >= ROLE_NARRATION;
}
