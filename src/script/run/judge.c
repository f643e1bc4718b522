#include "script/run/judge.h"

#include "protocol/event_text.h"

#include <string.h>

static void add_event_name(struct result_text *list, enum event_type type)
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

static void excuse(struct outcome *outcome)
{
    outcome->excused = !outcome->met;
    outcome->met = true;
}

void judge_events(const struct workspace *workspace, struct outcome *outcome)
{
    const struct monitor *monitor = workspace->monitor;
    const struct step *step = outcome->step;

    for (size_t i = 0; i < step->event_count; i++)
        if (monitor_sees(monitor, step->events[i]))
            add_event_name(&outcome->wanted, step->events[i]);
    for (size_t i = 0; i < monitor->events.count; i++) {
        enum event_type type = monitor->events.items[i].type;

        if (event_counts(step, type) && monitor_sees(monitor, type))
            add_event_name(&outcome->got, type);
    }
    outcome->met = strcmp(outcome->wanted.text, outcome->got.text) == 0;
    if (monitor->more_events && monitor_sees(monitor, EVENT_FREE)) {
        outcome->met = false;
        snprintf(outcome->got.text, sizeof(outcome->got.text), "%zu events, too many to compare",
                 monitor->events.count + monitor->more_events);
    }
    if (!*outcome->wanted.text)
        outcome->wanted = (struct result_text){"no event"};
    if (!*outcome->got.text)
        outcome->got = (struct result_text){"no event"};
    /* A mapping keeps the file below an overlay, and inotify tells only of the overlay's own. */
    if (workspace->is_overlay)
        excuse(outcome);
}

/* `check` has no monitor, and its own way with space. */
void judge_reply(const struct workspace *workspace, const struct step *step,
                 struct outcome *outcome)
{
    enum verb_role role = step->verb->role;

    outcome->met = expectation_met(&step->wanted, &outcome->reply);
    if ((role == ROLE_DF || role == ROLE_DU) && workspace->shares_space && workspace->monitor &&
        outcome->reply.kind == REPLY_RETURNED)
        excuse(outcome);
}
