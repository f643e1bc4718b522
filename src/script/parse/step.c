#include "script/parse/step.h"

#include "base/memory.h"
#include "base/number.h"
#include "protocol/event_text.h"
#include "script/parse/argument.h"
#include "script/parse/result_form.h"
#include "script/verbs/table.h"

#include <signal.h>
#include <string.h>

static const char *const contexts[] = {
    [CONTEXT_MAIN] = "",
    [CONTEXT_THREAD] = "thread",
    [CONTEXT_HANDLER] = "handler",
};

/* How many words, from the next, stand before the operator: 1, 2, or 0 if it is not there. */
static size_t words_before(const struct words *words, const char *operator_text)
{
    for (size_t count = 1; count <= 2 && words->next + count < words->count; count++)
        if (word_is(&words->items[words->next + count], operator_text))
            return count;
    return 0;
}

static bool parse_process(struct step *step, struct words *words, struct scope *scope,
                          struct problem *problem)
{
    size_t count = words_before(words, ":");

    if (count == 0)
        return true;
    step->process = scope_add_process(scope, &words->items[0], problem);
    if (step->process < 0)
        return false;
    if (count == 2 && word_is(&words->items[1], contexts[CONTEXT_THREAD]))
        step->context = CONTEXT_THREAD;
    else if (count == 2 && word_is(&words->items[1], contexts[CONTEXT_HANDLER]))
        step->context = CONTEXT_HANDLER;
    else if (count == 2)
        return refuse(problem, "before the colon goes one name, and perhaps 'thread' or 'handler'");
    words->next = count + 1;
    return true;
}

static bool parse_names(struct step *step, struct words *words, struct scope *scope,
                        struct problem *problem)
{
    size_t count = words_before(words, "=");

    /* "close f = 0" is a slip for =>, and is better told so than read as two names. */
    if (count && verb_find(words->items[words->next].text) &&
        (words->next + count + 1 == words->count ||
         !verb_find(words->items[words->next + count + 1].text)))
        return refuse(problem, "an expected result follows =>, not =");
    for (size_t i = 0; i < count; i++)
        if ((step->sets[i] = scope_add_name(scope, &words->items[words->next++], problem)) < 0)
            return false;
    words_accept(words, "=");
    return count < 2 || step->sets[0] != step->sets[1] ||
           refuse(problem, "the two names must differ");
}

static bool parse_verb(struct step *step, struct words *words, struct problem *problem)
{
    const struct word *word = words_peek(words);

    if (!word)
        return refuse(problem, "the verb is missing");
    step->verb = word->quoted ? NULL : verb_find(word->text);
    words->next++;

    const struct verb *verb = step->verb;
    if (!verb)
        return refuse(problem, "unknown verb '%s'; %s%s", word->text,
                      verb_suggestion(word->text).text,
                      step->process < 0 ? "a call starts with its process, as in 'A: close f', "
                                          "and narration with >"
                                        : "lastclose lesson --verbs lists them");
    if (verb_needs_process(verb) && step->process < 0)
        return refuse(problem, "say which process calls it, as in 'A: %s'", verb->name);
    if (verb_takes_prose(verb) || (!verb_needs_process(verb) && step->process >= 0))
        return refuse(problem, "'%s' starts a line of its own, with no process", verb->name);
    if (step->sets[0] >= 0 && !verb->gives)
        return refuse(problem, "%s gives nothing to name", verb->name);
    if (step->sets[0] >= 0 && (step->sets[1] >= 0) != verb->gives_pair)
        return refuse(problem, "%s sets %s", verb->name,
                      verb->gives_pair ? "two names" : "one name");
    return true;
}

static bool parse_event(enum event_type *type, const struct word *word, struct problem *problem)
{
    char names[TEXT_SIZE] = "";

    for (*type = 0; *type < event_type_count(); ++*type) {
        size_t used = strlen(names);

        if (!event_type_has_inode(*type))
            continue;
        if (word_is(word, event_type_name(*type)))
            return true;
        snprintf(names + used, sizeof(names) - used, "%s%s", used ? ", " : "",
                 event_type_name(*type));
    }
    return refuse(problem, "unknown event '%s'; there are %s", word->text, names);
}

static bool parse_events(struct step *step, struct words *words, const struct scope *scope,
                         struct problem *problem)
{
    if (!scope->has_called)
        return refuse(problem, "'events' is about the call before it, and there is none");
    if (words->count == 2 && words_accept(words, "none"))
        return true;
    if (words->next == words->count)
        return refuse(problem, "name the events, or write 'events none'");
    while (words->next < words->count)
        if (!parse_event(&step->events[step->event_count++], &words->items[words->next++], problem))
            return false;
    return true;
}

/* A mode is octal after => too, with or without its 0. */
static bool parse_modes(struct expectation *wanted, struct problem *problem)
{
    for (struct alternative *each = wanted->alternatives;
         each < wanted->alternatives + wanted->count; each++)
        if (each->kind == EXPECT_NUMBER &&
            !number_parse(each->text, 8, 0, 07777, (uint64_t *)&each->number))
            return refuse(problem, "a mode is octal, such as 0644, not '%s'", each->text);
    return true;
}

static bool parse_wanted(struct step *step, struct words *words, struct problem *problem)
{
    step->question = words_accept(words, "?");
    if (!step->question || words->next < words->count)
        return expectation_parse(&step->wanted, words, &step->form, problem);
    step->wanted = (struct expectation){{{.kind = EXPECT_UNKNOWN, .text = "a result"}}, .count = 1};
    return true;
}

bool step_may_block(const struct step *step)
{
    return step->context == CONTEXT_MAIN &&
           (step->verb->role == ROLE_CALL || step->verb->role == ROLE_AWAIT);
}

static bool parse_ending(struct step *step, struct words *words, struct problem *problem)
{
    const struct verb *verb = step->verb;

    step->background = words_accept(words, "&");
    if (step->background && words->next < words->count)
        return refuse(problem, "& ends the line; expect the result on the 'await' line");
    if (words_accept(words, "=>") && !parse_wanted(step, words, problem))
        return false;
    if (step->form.octal && !parse_modes(&step->wanted, problem))
        return false;

    if ((step->background && (!step_may_block(step) || verb->role == ROLE_AWAIT)) ||
        (expectation_has(&step->wanted, EXPECT_BLOCKS) && !step_may_block(step)))
        return refuse(problem, "%s cannot be left waiting%s", verb->name,
                      step->context == CONTEXT_MAIN ? "" : " in a thread or a handler");
    if (step->context != CONTEXT_MAIN && verb->role != ROLE_CALL)
        return refuse(problem, "%s cannot be used in a thread or a handler", verb->name);
    if (step->process < 0 && step->wanted.count && verb->role != ROLE_DF && verb->role != ROLE_DU)
        return refuse(problem, "%s has no result to expect", verb->name);
    return true;
}

static bool is_ready(const struct step *step, const struct scope *scope, struct problem *problem)
{
    if (scope->crashed != (step->verb->role == ROLE_REMOUNT))
        return refuse(problem, scope->crashed ? "nothing is mounted after 'crash'; 'remount' first"
                                              : "'remount' follows 'crash'");
    if (step->process < 0)
        return true;

    const struct scope_process *process = &scope->processes[step->process];
    const char *name = scope->process_names.items[step->process];
    if (process->state == PROCESS_ENDED)
        return refuse(problem, "%s has ended; give a new process a new name", name);
    if (process->state == PROCESS_BUSY && step->verb->role != ROLE_AWAIT)
        return refuse(problem, "%s is still in a call; write '%s: await' first", name, name);
    if (process->state == PROCESS_IDLE && step->verb->role == ROLE_AWAIT)
        return refuse(problem, "%s is in no call; 'await' follows one that blocks or ends in &",
                      name);
    return true;
}

/* exec makes sure that a file is lastclose before it runs it, and it must stay so meanwhile. */
static bool may_exec_file(const struct scope *scope, struct problem *problem)
{
    for (int i = 0; i < scope->process_names.count; i++) {
        enum process_state state = scope->processes[i].state;

        if (state == PROCESS_BUSY || state == PROCESS_UNKNOWN)
            return refuse(problem, "a file cannot be run while %s %s in a call",
                          scope->process_names.items[i], state == PROCESS_BUSY ? "is" : "may be");
    }
    return true;
}

static bool apply_call(const struct step *step, struct scope *scope, struct problem *problem)
{
    struct scope_process *process = &scope->processes[step->process];
    const struct argument *first = &step->arguments[0];
    bool succeeds = expectation_allows_success(&step->wanted);

    process->pending = step->form;
    if (step->verb->role == ROLE_EXIT || expectation_has(&step->wanted, EXPECT_SIGNAL))
        process->state = PROCESS_ENDED;
    else if (step->background || expectation_has(&step->wanted, EXPECT_BLOCKS))
        process->state = PROCESS_BUSY;
    else if (expectation_has(&step->wanted, EXPECT_UNKNOWN) && step_may_block(step))
        process->state = PROCESS_UNKNOWN;
    else
        process->state = PROCESS_IDLE;
    for (size_t i = 0; i < 2 && succeeds; i++)
        if (step->sets[i] >= 0)
            process->kinds[step->sets[i]] = step->verb->gives;

    if (step->verb->role == ROLE_FORK) {
        struct scope_process *child = &scope->processes[first->name];

        memcpy(child->kinds, process->kinds, sizeof(child->kinds));
        child->caught = process->caught;
        child->state = succeeds ? PROCESS_IDLE : PROCESS_ENDED;
    } else if (step->verb->role == ROLE_CATCH && first->number != SIGKILL) {
        process->caught |= 1U << first->number;
    } else if (step->verb->role == ROLE_EXEC && succeeds) {
        process->caught = 0;
        for (int i = 0; i < NAMES_MAX; i++)
            if (process->kinds[i] != NAME_FD)
                process->kinds[i] = NAME_UNSET;
    }
    return step->verb->role != ROLE_EXEC || !first->given || may_exec_file(scope, problem);
}

/* Makes the scope what it will be if the step goes as the script expects. */
static bool apply(struct step *step, struct scope *scope, struct problem *problem)
{
    enum verb_role role = step->verb->role;

    scope->has_called = true;
    scope->bytes += step->verb->bytes;
    if (scope->bytes > SCRIPT_BYTES_MAX)
        return refuse(problem, "a script's sizes and offsets may add up to 1G at most");
    if (step->process >= 0)
        return apply_call(step, scope, problem);
    if (role == ROLE_KILL) {
        struct scope_process *target = &scope->processes[step->arguments[0].name];

        if (!(target->caught & (1U << step->arguments[1].number)))
            target->state = PROCESS_ENDED;
    }
    scope->crashed = role == ROLE_CRASH;
    for (int i = 0; i < scope->process_names.count && scope->crashed; i++)
        scope->processes[i].state = PROCESS_ENDED;
    return true;
}

bool step_parse(struct step *step, struct words *words, struct scope *scope,
                struct problem *problem)
{
    if (!parse_process(step, words, scope, problem) || !parse_names(step, words, scope, problem) ||
        !parse_verb(step, words, problem))
        return false;
    if (step->verb->role == ROLE_EVENTS)
        return parse_events(step, words, scope, problem);
    if (!is_ready(step, scope, problem))
        return false;
    if (step->verb->role == ROLE_EXIT && !words_accept(words, "0") && words_peek(words))
        return refuse(problem, "a script's process can exit only with status 0");
    if (!arguments_parse(step->arguments, step->verb, words, scope, step->process, problem))
        return false;
    step->form = step->verb->role == ROLE_AWAIT ? scope->processes[step->process].pending
                                                : result_form_of(step->verb, step->arguments);
    step->result = step->form.verb->result;
    return parse_ending(step, words, problem) && apply(step, scope, problem);
}

char *step_as_c(const struct scope *scope, const struct step *step)
{
    char *text = NULL;
    size_t size;
    FILE *out = must(open_memstream(&text, &size));

    if (step->sets[1] >= 0)
        fprintf(out, "%s, %s = ", scope->names.items[step->sets[0]],
                scope->names.items[step->sets[1]]);
    else if (step->sets[0] >= 0)
        fprintf(out, "%s = ", scope->names.items[step->sets[0]]);
    arguments_print_call(out, step->verb, step->arguments);
    fclose(out);
    return must(text);
}

struct label step_who(const struct scope *scope, const struct step *step)
{
    if (step->process < 0)
        return (struct label){""};
    return text_label("%s%s%s", scope->process_names.items[step->process],
                      step->context == CONTEXT_MAIN ? "" : " ", contexts[step->context]);
}
