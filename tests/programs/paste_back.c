/*
 * paste-back FILE...: each call of the scripts, printed as a transcript would with the result
 * that the script expects, must parse to the same call and accept that result.
 */
#include "support.h"

#include "base/memory.h"
#include "script/parse/argument.h"
#include "script/parse/parser.h"
#include "script/parse/split.h"

/* The reply that the step expects first, if it names one. */
static bool expected_reply(const struct step *step, struct reply *reply)
{
    const struct alternative *wanted = &step->wanted.alternatives[0];

    *reply = (struct reply){.kind = REPLY_RETURNED, .value = wanted->number};
    if (wanted->kind == EXPECT_TEXT)
        memcpy(reply->text, wanted->text, TEXT_SIZE);
    else if (wanted->kind == EXPECT_ERRNO)
        reply->kind = REPLY_FAILED;
    else if (wanted->kind == EXPECT_SIGNAL)
        reply->kind = REPLY_KILLED;
    else if (wanted->kind == EXPECT_BLOCKS)
        reply->kind = REPLY_BLOCKED;
    else if (wanted->kind != EXPECT_NUMBER || step->result != RESULT_NUMBER)
        return false;
    else if (step->form.octal)
        snprintf(reply->text, TEXT_SIZE, "%#o", (unsigned)wanted->number);
    return true;
}

/* The scope at the script's end, with everything usable: only the spelling is on trial. */
static struct scope scope_for(const struct script *script, const struct step *step)
{
    struct scope scope = script->scope;
    struct parameter parameter;

    scope.crashed = false;
    scope.bytes = 0;
    for (int process = 0; process < PROCESSES_MAX; process++) {
        scope.processes[process].state = PROCESS_IDLE;
        for (size_t i = 0; verb_parameter(step->verb, i, &parameter); i++)
            if (parameter.type >= ARGUMENT_FD && parameter.type <= ARGUMENT_AIO &&
                step->arguments[i].name >= 0)
                scope.processes[process].kinds[step->arguments[i].name] =
                    NAME_FD + parameter.type - ARGUMENT_FD;
    }
    if (step->verb->role == ROLE_FORK)
        strcpy(scope.process_names.items[step->arguments[0].name], "?");
    return scope;
}

static bool pastes_back(const struct script *script, const struct step *step)
{
    struct step again = {.process = -1, .sets = {-1, -1}};
    struct scope scope = scope_for(script, step);
    struct problem problem = {.text = "it means something else"};
    struct words words;
    struct reply reply;
    bool has_reply = expected_reply(step, &reply);
    char *call = step_as_c(&script->scope, step);
    char *line = must_format("%s%s%s%s%s", step_who(&script->scope, step).text,
                             step->process < 0 ? "" : ": ", call, has_reply ? " → " : "",
                             has_reply ? reply_as_c(&reply, &step->form).text : "");
    bool same = words_split(&words, line, &problem) && step_parse(&again, &words, &scope, &problem);
    char *call_again = same ? step_as_c(&scope, &again) : NULL;

    same = same && again.verb == step->verb && strcmp(call, call_again) == 0 &&
           (!has_reply || (again.wanted.count == 1 && expectation_met(&again.wanted, &reply)));
    if (!same)
        printf("%s:%d: %s: %s\n", script->name, step->line, line, problem.text);
    FREE_ALL(call, line, call_again);
    return same;
}

int main(int argc, char **argv)
{
    int calls = 0;
    int failures = 0;

    text_init();
    for (int i = 1; i < argc; i++) {
        struct script *scripts = script_load(argv[i]);

        REQUIRE(scripts);
        for (const struct script *script = scripts; script; script = script->next) {
            for (size_t j = 0; j < script->step_count; j++) {
                const struct step *step = script->steps[j];

                if (step->verb->role > ROLE_KILL || step->verb->role == ROLE_AWAIT)
                    continue;
                calls++;
                failures += !pastes_back(script, step);
            }
        }
        script_free(scripts);
    }
    printf("%d calls, %d failures\n", calls, failures);
    return failures > 0;
}
