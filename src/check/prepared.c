#include "check/prepared.h"

#include "base/memory.h"
#include "base/report.h"
#include "script/run/runner.h"
#include "view/format.h"

#include <stdlib.h>

static struct string path_of(const struct script *check, bool for_control, bool of_sign)
{
    return format_string(PREPARED_FOLDER "/%s%s%s", check->name, for_control ? ".control" : "",
                         of_sign ? ".unused" : "");
}

static bool fill(struct workspace *workspace, const struct script *check)
{
    struct runner *runner = must(malloc(sizeof(*runner)));
    struct outcome outcome = {.met = true};

    runner_start(runner, check, workspace);
    for (size_t i = 0; i + 1 < check->before[MARK_BEFOREHAND] && outcome.met; i++) {
        runner_step(runner, check->steps[i], &outcome);
        if (!outcome.met)
            report("%s: %s gave %s", workspace->path, outcome.call, outcome.got.text);
        outcome_clear(&outcome);
    }
    runner_finish(runner);
    free(runner);
    return outcome.met;
}

static bool ask(struct workspace *workspace, const struct verb *verb, const char *path)
{
    struct reply reply = workspace_ask(workspace, verb, path);

    if (reply.kind != REPLY_RETURNED)
        report("cannot make %s/%s: %s", workspace->directory, path,
               reply_describe(&reply, RESULT_NUMBER).text);
    return reply.kind == REPLY_RETURNED;
}

bool prepared_make(struct workspace *workspace, const struct script *check)
{
    for (int for_control = 0; for_control < 2 && check->before[MARK_BEFOREHAND] > 1;
         for_control++) {
        workspace_move_to(workspace, path_of(check, for_control, false).text);
        workspace_ask(workspace, &verb_mkdir, PREPARED_FOLDER);
        workspace_ask(workspace, &verb_remove_tree, workspace->inside);
        if (!ask(workspace, &verb_mkdir, workspace->inside) || !fill(workspace, check) ||
            !ask(workspace, &verb_make_empty, path_of(check, for_control, true).text))
            return false;
    }
    return true;
}

size_t prepared_enter(struct workspace *workspace, const struct script *check, bool for_control)
{
    if (check->before[MARK_BEFOREHAND] <= 1 ||
        workspace_ask(workspace, &verb_unlink, path_of(check, for_control, true).text).kind !=
            REPLY_RETURNED)
        return 0;
    workspace_move_to(workspace, path_of(check, for_control, false).text);
    return check->before[MARK_BEFOREHAND] - 1;
}
