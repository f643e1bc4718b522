#include "course/transcript.h"

#include "course/feedback.h"
#include "view/colour.h"

#include <stdlib.h>
#include <string.h>

static enum verb_role last_role = ROLE_TITLE;

void transcript_print_title(const struct script *script)
{
    fputs(colour(COLOUR_BOLD), stdout);
    text_print(stdout, script->title ? script->title : script->name);
    printf("%s\n", colour(COLOUR_PLAIN));
    last_role = ROLE_TITLE;
}

static void print_prose(const struct step *step)
{
    enum verb_role role = step->verb->role;

    if (role != last_role)
        putchar('\n');
    if (role != last_role && role == ROLE_ADVICE)
        printf("%sIn your own code%s\n", colour(COLOUR_BOLD), colour(COLOUR_PLAIN));
    text_print(stdout, step->prose);
    putchar('\n');
}

static void print_call(const struct script *script, const struct outcome *outcome)
{
    struct label who = step_who(&script->scope, outcome->step);
    bool went_well = outcome->reply.kind == REPLY_RETURNED || outcome->reply.kind == REPLY_STARTED;

    if (script->both)
        printf("  %-5s", script_side(script));
    printf("  %s%s%s%s%s → %s%s%s\n", colour(COLOUR_CYAN), who.text, *who.text ? ": " : "$ ",
           outcome->call, colour(COLOUR_PLAIN), colour(went_well ? COLOUR_GREEN : COLOUR_RED),
           outcome->got.text, colour(COLOUR_PLAIN));
}

void transcript_print_step(const struct runner *runner, const struct outcome *outcome)
{
    struct lines lines = feedback_lines(runner, outcome);

    if (outcome->step->prose)
        print_prose(outcome->step);
    else if (outcome->call)
        print_call(runner->script, outcome);
    for (size_t i = 0; i < lines.count; i++)
        printf("%*s%s│ %s%s\n", runner->script->both ? 12 : 5, "", colour(COLOUR_YELLOW),
               lines.items[i], colour(COLOUR_PLAIN));
    lines_clear(&lines);
    last_role = outcome->step->verb->role;
    fflush(stdout);
}

bool transcript_pause(void)
{
    const char *terminal = getenv("TERM");
    char line[256];

    printf("  %s[Enter, or q]%s ", colour(COLOUR_DIM), colour(COLOUR_PLAIN));
    fflush(stdout);
    if (!fgets(line, sizeof(line), stdin)) {
        putchar('\n');
        return false;
    }
    if (terminal && strcmp(terminal, "dumb") != 0)
        fputs("\033[A\033[K", stdout); /* the prompt gives its line to the call */
    return *line != 'q' && *line != 'Q';
}
