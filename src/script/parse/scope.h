/*
 * What the lines so far have set up: which processes there are, what each is doing, and which
 * names it has. It lets the parser refuse a mistake before any step runs.
 */
#pragma once

#include "script/parse/result.h"

#define PROCESSES_MAX 16
#define NAMES_MAX 64
#define PROCESS_NAME_SIZE 16 /* it becomes the command name, which the kernel keeps short */
#define NAME_SIZE 32

enum process_state {
    PROCESS_IDLE,
    PROCESS_BUSY,    /* in a call that blocked, or that ended in & */
    PROCESS_UNKNOWN, /* after a bare "=> ?", only the runner can tell which of these it is */
    PROCESS_ENDED,
};

struct scope_process {
    enum process_state state;
    struct result_form pending; /* of the call that it is busy in */
    uint32_t caught;            /* a bit for each signal */
    enum name_kind kinds[NAMES_MAX];
};

struct name_list {
    char items[NAMES_MAX][NAME_SIZE];
    int count;
};

struct scope {
    struct scope_process processes[PROCESSES_MAX];
    struct name_list process_names;
    struct name_list names;
    bool crashed;
    bool has_called;
    int64_t bytes; /* the most that the lines could write */
};

/* Returns an index, or -1. */
int name_list_find(const struct name_list *list, const char *name);

/* Both find the word or add it. They return an index, or -1 and a problem. */
int scope_add_process(struct scope *scope, const struct word *word, struct problem *problem);
int scope_add_name(struct scope *scope, const struct word *word, struct problem *problem);
