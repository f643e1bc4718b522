/* A command describes itself once; that drives its option parsing and its help. */
#pragma once

#include "base/exit_status.h"

#include <getopt.h>
#include <stdbool.h>
#include <stdint.h>

struct command_option {
    int key;           /* what command_next_option() returns for it: a letter */
    const char *name;  /* without the dashes */
    const char *value; /* the name of its argument, or NULL */
    const char *help;
};

struct command {
    const char *name;
    const char *usage;                    /* what follows the name; one form a line */
    const char *summary;                  /* for the list of commands */
    const char *description;              /* for --help, wrapped at 80 columns */
    const struct command_option *options; /* ends with a zeroed one; or NULL */
    void (*print_more_help)(void);        /* after the options; or NULL */
    const char *short_options;            /* keys that are options too, as getopt() takes them */
    bool options_first;                   /* the first operand ends the options */
    int (*run)(int argc, char **argv);    /* argv[0] is the name; returns an exit_status */
};

/*
 * As getopt_long(), with optarg and optind: a key, or -1 after the last option. It exits after
 * --help, and after reporting a bad option.
 */
int command_next_option(const struct command *command, int argc, char **argv);

/* The value of a numeric option. Exits after reporting a bad one. */
uint64_t command_number(const struct command *command, const char *option, const char *text,
                        uint64_t min, uint64_t max);

/* Adds to the mount options that have been given, and returns them all. Exits if they are too long.
 */
const char *command_mount_options(const struct command *command, const char *more);

bool command_is_same_file(const char *one, const char *other);

/* The one operand that is left, which the usage calls `name`. Exits if there is not just one. */
const char *command_operand(const struct command *command, int argc, char **argv, const char *name);

/* Reports a mistake on the command line, points to --help, and exits. */
_Noreturn void command_misuse(const struct command *command, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void command_print_help(const struct command *command);

extern const struct command command_audit;
extern const struct command command_check;
extern const struct command command_demo;
extern const struct command command_fault;
extern const struct command command_holders;
extern const struct command command_lesson;
extern const struct command command_quiz;
extern const struct command command_run;
extern const struct command command_shell;
extern const struct command command_status;
extern const struct command command_trace;
extern const struct command command_unmount;
extern const struct command command_watch;
