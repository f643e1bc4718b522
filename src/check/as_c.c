#include "check/as_c.h"

#include "base/memory.h"
#include "base/report.h"
#include "check/as_c_parts.h"
#include "check/as_c_steps.h"
#include "check/as_c_text.h"

#include <stdlib.h>

#define ROUND_SECONDS 10
#define LOOP_SECONDS 40 /* more, for each step that makes many calls */

static void print_paragraph(const char *label, const char *text)
{
    if (!text)
        return;

    char *whole = must_format("%s%s", label, text);
    c_print_comment(stdout, whole);
    free(whole);
}

static void print_heading(const struct script *check)
{
    puts("/*");
    print_paragraph("From lastclose check: ", check->name);
    print_paragraph("", check->title);
    print_paragraph("Standard: ", check->standard);
    puts(" *\n"
         " *     cc -o check check.c && ./check DIR\n"
         " *\n"
         " * It works in a scratch folder in DIR, and check() has the calls. It exits with 0 if\n"
         " * all is right, 1 if a result is wrong, and 2 if the check cannot be made there.\n"
         " */\n"
         "#define _GNU_SOURCE");
}

static void print_constants(const struct script *check)
{
    int seconds = ROUND_SECONDS;

    for (size_t i = 0; i < check->step_count; i++)
        seconds += check->steps[i]->verb->loops ? LOOP_SECONDS : 0;
    printf("\n#define ROUNDS %d\n#define SECONDS %d /* for each round */\n", check->repeat,
           seconds);
    printf("enum { MAIN, ");
    for (int i = 0; c_steps_take_turns(check) && i < check->scope.process_names.count; i++)
        printf("%s, ", c_process(&check->scope, i).text);
    puts("PROCESSES };");
}

bool check_print_as_c(const struct script *check)
{
    struct c_parts parts = {0};
    char *steps = c_steps_write(check);
    bool sound = steps;

    if (sound && check->needs_daemon) {
        report("%s: --as-c has no C for a script that needs a lastclosefs of its own", check->file);
        sound = false;
    }
    sound = sound && c_parts_choose(&parts, steps);
    if (sound) {
        print_heading(check);
        fputs(parts.includes, stdout);
        print_constants(check);
        printf("%s%s%s", parts.helpers, steps, parts.main);
    }
    FREE_ALL(steps, parts.includes, parts.helpers, parts.main);
    return sound;
}
