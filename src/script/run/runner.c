#include "script/run/runner.h"

#include "base/clock.h"
#include "base/interrupt.h"
#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "protocol/event_text.h"
#include "script/parse/argument.h"
#include "script/verbs/calls.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/*
 * A call is blocked when its process sleeps and nothing is on its way to wake it. Our own daemon
 * can say that it has served every request. Of any other filesystem, and of a call that was not
 * expected to block, the only sign is that one sleep goes on.
 */
#define QUIET_WITNESSED_MS 5
#define QUIET_MS 50
#define QUIET_UNEXPECTED_MS 300
#define NEVER_BLOCKED 0

#define SLICE_MS 50 /* between looks for Ctrl-C */
#define KILL_WAIT_MS 1000

static struct reply failure(int error)
{
    return (struct reply){.kind = REPLY_FAILED, .value = error, .used_bytes = -1};
}

static struct reply success(const char *text)
{
    struct reply reply = {.kind = REPLY_RETURNED, .used_bytes = -1};

    snprintf(reply.text, sizeof(reply.text), "%s", text);
    return reply;
}

static struct reply await_reply(struct runner *runner, struct actor *actor, int quiet_ms)
{
    struct stage *stage = runner->stage;
    int64_t deadline = clock_now_ns() + stage->timeout_ms * NS_PER_MS;
    struct reply reply;

    while (clock_ms_until(deadline) > 0 && !interrupt_pending()) {
        int64_t sleeps = quiet_ms == NEVER_BLOCKED ? -1 : process_sleeps(actor->pid);

        if (sleeps >= 0 && stage->witness)
            witness_catch_up(stage->witness);
        if (actor_receive(actor, &reply, sleeps >= 0 ? quiet_ms : quiet_ms ? 1 : SLICE_MS))
            return reply;
        if (sleeps >= 0 && process_sleeps(actor->pid) == sleeps)
            return actor_receive(actor, &reply, 0) ? reply : (struct reply){.kind = REPLY_BLOCKED};
    }
    return (struct reply){.kind = REPLY_HUNG, .value = stage->timeout_ms};
}

static int quiet_ms_for(const struct runner *runner, const struct step *step)
{
    if (expectation_has(&step->wanted, WISH_BLOCKS))
        return runner->stage->witness ? QUIET_WITNESSED_MS : QUIET_MS;
    if (runner->lenient && step->context == CONTEXT_MAIN &&
        (step->verb->role == ROLE_CALL || step->verb->role == ROLE_AWAIT))
        return QUIET_UNEXPECTED_MS;
    return NEVER_BLOCKED;
}

/* Puts the value of each name and process in its argument. */
static struct request prepare(const struct runner *runner, const struct step *step)
{
    struct request request = {step->verb - verbs, step->context, .measure = runner->measure};
    const struct player *owner = &runner->players[step->process];
    struct parameter parameter;

    memcpy(request.arguments, step->arguments, sizeof(request.arguments));
    for (size_t i = 0; verb_parameter(step->verb, i, &parameter); i++) {
        struct argument *argument = &request.arguments[i];

        if (parameter.type == ARGUMENT_PROCESS) {
            owner = &runner->players[argument->name];
            argument->number = owner->actor.pid;
        } else if (argument->name >= 0 && parameter.type != ARGUMENT_CHILD) {
            argument->number = owner->values[argument->name];
        }
    }
    return request;
}

static struct reply start_player(struct runner *runner, int process)
{
    struct player *player = &runner->players[process];

    if (!actor_start(&player->actor, runner->script->scope.processes[process].name,
                     runner->stage->path, false))
        return failure(errno);

    struct reply reply = await_reply(runner, &player->actor, NEVER_BLOCKED);
    /* It is not in the scratch directory, so it must never be asked for anything. */
    if (reply.kind != REPLY_RETURNED)
        kill(player->actor.pid, SIGKILL);
    return reply;
}

static struct reply run_fork(struct runner *runner, struct player *parent,
                             const struct request *request)
{
    struct player *child = &runner->players[request->arguments[0].name];
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return failure(errno);
    actor_send(&parent->actor, request, sockets[1]);
    close(sockets[1]);

    struct reply reply = await_reply(runner, &parent->actor, NEVER_BLOCKED);
    if (reply.kind != REPLY_RETURNED) {
        close(sockets[0]);
        return reply;
    }
    if (!actor_adopt(&child->actor, (pid_t)reply.value, sockets[0]))
        return failure(errno);
    memcpy(child->values, parent->values, sizeof(child->values));

    struct reply first = await_reply(runner, &child->actor, NEVER_BLOCKED);
    return first.kind == REPLY_RETURNED ? reply : first;
}

static struct reply begin_call(struct runner *runner, const struct step *step)
{
    struct player *player = &runner->players[step->process];
    struct request request = prepare(runner, step);
    struct reply reply = player->actor.pid ? success("") : start_player(runner, step->process);

    memcpy(player->sets, step->sets, sizeof(player->sets));
    player->background = step->background;
    if (reply.kind != REPLY_RETURNED)
        return reply;
    if (step->verb->role == ROLE_FORK)
        return run_fork(runner, player, &request);
    actor_send(&player->actor, &request, -1);
    if (step->background)
        return (struct reply){.kind = REPLY_STARTED};

    reply = await_reply(runner, &player->actor, quiet_ms_for(runner, step));
    if (step->verb->role == ROLE_EXIT && reply.kind == REPLY_EXITED && reply.value == 0)
        return success("exited");
    if (step->verb->role == ROLE_EXEC && reply.kind == REPLY_RETURNED)
        return success("the new program runs");
    return reply;
}

static void run_call(struct runner *runner, const struct step *step, struct outcome *outcome)
{
    struct player *player = &runner->players[step->process];
    struct reply *reply = &outcome->reply;

    if (step->verb->role == ROLE_AWAIT) {
        free(outcome->call);
        outcome->call = must_format("... %s", player->pending ? player->pending : "");
        *reply = player->actor.busy
                     ? await_reply(runner, &player->actor, quiet_ms_for(runner, step))
                     : player->reply;
    } else {
        free(player->pending);
        player->pending = must(strdup(outcome->call));
        *reply = begin_call(runner, step);
    }
    if (player->actor.busy)
        return;
    free(player->pending);
    player->pending = NULL;
    /* As in C, a name holds -1 after a call that failed. At a prompt it keeps what it had. */
    for (size_t i = 0; i < 2; i++) {
        if (player->sets[i] >= 0 && reply->kind == REPLY_RETURNED)
            player->values[player->sets[i]] = i ? reply->second : reply->value;
        else if (player->sets[i] >= 0 && expectation_allows_success(&step->wanted) &&
                 !runner->lenient)
            player->values[player->sets[i]] = -1;
    }
}

static struct reply run_kill(struct runner *runner, const struct step *step)
{
    struct actor *actor = &runner->players[step->arguments[0].name].actor;
    int signal = (int)step->arguments[1].number;

    if (actor->pid == 0)
        return failure(ESRCH);

    bool caught = process_catches(actor->pid, signal);
    if (kill(actor->pid, signal) != 0)
        return failure(errno);
    if (caught)
        return success("caught");
    if (!actor_await_end(actor, runner->stage->timeout_ms))
        return (struct reply){.kind = REPLY_HUNG, .value = runner->stage->timeout_ms};
    return success("killed");
}

static struct reply run_df(struct runner *runner)
{
    struct reply reply = stage_ask(runner->stage, call_df, NULL);

    if (reply.kind == REPLY_RETURNED && !runner->stage->own_mount) {
        reply.value -= runner->used_start;
        snprintf(reply.text, sizeof(reply.text), "%s %s than at the start",
                 text_bytes(llabs(reply.value)).text, reply.value < 0 ? "less" : "more");
    }
    return reply;
}

static void run_directive(struct runner *runner, const struct step *step, struct outcome *outcome)
{
    struct stage *stage = runner->stage;
    enum verb_role role = step->verb->role;
    int number = (int)step->arguments[0].number;

    outcome->reply = success("done");
    if (role == ROLE_KILL) {
        outcome->reply = run_kill(runner, step);
    } else if (role == ROLE_DF) {
        outcome->reply = run_df(runner);
    } else if (role == ROLE_DU) {
        outcome->reply = stage_ask(stage, call_du, stage->inside);
    } else if (role == ROLE_CRASH) {
        /* The daemon goes first, so that it never hears of the processes' closes. */
        stage_crash(stage);
        runner_finish(runner);
    } else if (role == ROLE_REMOUNT) {
        outcome->broken = !stage_remount(stage, outcome->log, sizeof(outcome->log));
    } else {
        outcome->broken = !witness_add_fault(
            stage->witness, role == ROLE_FAULT ? number : 0, role == ROLE_DELAY ? number : 0,
            step->arguments[1].given ? step->arguments[1].text : NULL);
    }
}

static void add_event_name(struct description *list, enum event_type type)
{
    size_t used = strlen(list->text);

    snprintf(list->text + used, sizeof(list->text) - used, "%s%s", used ? " " : "",
             event_type_name(type));
}

/* When the kernel reads, writes back and forgets is up to it, so those count only if named. */
static bool event_counts(const struct step *step, enum event_type type)
{
    for (size_t i = 0; i < step->event_count; i++)
        if (step->events[i] == type)
            return true;
    return type != EVENT_READ && type != EVENT_WRITE && type != EVENT_FORGET;
}

static void compare_events(const struct witness *witness, struct outcome *outcome)
{
    const struct step *step = outcome->step;

    for (size_t i = 0; i < step->event_count; i++)
        add_event_name(&outcome->wanted, step->events[i]);
    for (size_t i = 0; i < witness->events.count; i++)
        if (event_counts(step, witness->events.items[i].type))
            add_event_name(&outcome->got, witness->events.items[i].type);
    outcome->met = strcmp(outcome->wanted.text, outcome->got.text) == 0 && !witness->more_events;
    if (!*outcome->wanted.text)
        outcome->wanted = (struct description){"no event"};
    if (!*outcome->got.text)
        outcome->got = (struct description){"no event"};
}

/* A step's events include those of the blocked calls that it woke. */
static void finish_witnessing(struct runner *runner, struct outcome *outcome)
{
    for (struct player *player = runner->players; player < runner->players + PROCESSES_MAX;
         player++)
        if (player->actor.busy && !player->actor.ended && !player->background &&
            outcome->reply.kind != REPLY_HUNG)
            player->reply = await_reply(runner, &player->actor, QUIET_WITNESSED_MS);
    if (!witness_finish(runner->stage->witness)) {
        report("%s: lastclosefs has stopped answering", runner->stage->path);
        outcome->broken = true;
    }
}

void runner_start(struct runner *runner, const struct script *script, struct stage *stage)
{
    *runner = (struct runner){.script = script, .stage = stage};
    if (!stage->own_mount)
        runner->used_start = stage_ask(stage, call_df, NULL).value;
}

void runner_step(struct runner *runner, const struct step *step, struct outcome *outcome)
{
    struct stage *stage = runner->stage;

    *outcome = (struct outcome){.step = step, .met = true};
    if (verb_takes_prose(step->verb))
        return;
    if (step->verb->role == ROLE_EVENTS) {
        outcome->left_out = !stage->witness;
        if (stage->witness)
            compare_events(stage->witness, outcome);
        return;
    }

    if (stage->witness)
        witness_begin(stage->witness);
    outcome->call = step_as_c(runner->script, step);
    if (step->process >= 0)
        run_call(runner, step, outcome);
    else
        run_directive(runner, step, outcome);
    if (stage->witness && !outcome->broken)
        finish_witnessing(runner, outcome);
    outcome->met = expectation_met(&step->wanted, &outcome->reply);
    outcome->wanted = expectation_describe(&step->wanted);
    outcome->got = reply_describe(&outcome->reply, step->result);
}

void outcome_clear(struct outcome *outcome)
{
    free(outcome->call);
    outcome->call = NULL;
}

bool runner_finish(struct runner *runner)
{
    struct player *const end = runner->players + PROCESSES_MAX;
    int64_t deadline = clock_now_ns() + KILL_WAIT_MS * NS_PER_MS;
    bool all_ended = true;

    for (struct player *player = runner->players; player < end; player++)
        if (player->actor.pid)
            kill(player->actor.pid, SIGKILL);
    for (struct player *player = runner->players; player < end; player++)
        if (player->actor.pid)
            all_ended &= actor_await_end(&player->actor, clock_ms_until(deadline));
    /* Only now are they all our own children. */
    for (struct player *player = runner->players; player < end; player++) {
        actor_reap(&player->actor);
        free(player->pending);
        player->pending = NULL;
    }
    return all_ended;
}
