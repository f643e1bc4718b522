#include "daemon/commands.h"

#include "base/json.h"
#include "base/text.h"
#include "core/fault.h"
#include "daemon/mounted.h"
#include "daemon/status.h"
#include "protocol/faults.h"
#include "protocol/socket.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

static json_t *refusal(const char *reason)
{
    return json_pack("{ss}", "error", reason);
}

static bool get_number(const json_t *request, const char *key, int64_t max, int64_t *number)
{
    const json_t *value = json_object_get(request, key);

    *number = json_integer_value(value);
    return (!value || json_is_integer(value)) && *number >= 0 && *number <= max;
}

static bool get_text(const json_t *request, const char *key, char **text)
{
    const json_t *value = json_object_get(request, key);

    *text = json_is_string(value) ? json_get_text(request, key) : NULL;
    return !value || *text;
}

static json_t *add_fault(const json_t *request)
{
    struct fault_rule rule = {0};
    int64_t number, delay, pid, nth, times, calls;
    int error = -EINVAL;

    if (get_number(request, "errno", INT32_MAX, &number) &&
        get_number(request, "delay_ms", FAULT_DELAY_MAX_MS, &delay) &&
        get_number(request, "calls", (1 << FAULT_CALLS) - 1, &calls) &&
        get_number(request, "pid", INT32_MAX, &pid) &&
        get_number(request, "nth", INT64_MAX, &nth) &&
        get_number(request, "times", INT64_MAX, &times) && get_text(request, "path", &rule.path) &&
        get_text(request, "comm", &rule.comm)) {
        rule.error = number || delay ? (int)number : EIO;
        rule.calls = calls ? calls : 1 << FAULT_ON_CLOSE;
        rule.delay_ms = delay;
        rule.pid = (int32_t)pid;
        rule.nth = nth ? nth : 1;
        rule.times = nth && !times ? 1 : times;
        error = fault_add(&mounted, &rule);
    }
    if (!error)
        return json_pack("{sI}", "id", (json_int_t)mounted.last_fault);
    free(rule.path);
    free(rule.comm);
    if (error == -ENOSPC)
        return refusal("256 rules stand already; remove them with: lastclose fault clear");
    return error == -EINVAL ? refusal("the rule makes no sense") : NULL;
}

static int set_text_or_null(json_t *object, const char *key, const char *text)
{
    return text ? json_set_text(object, key, text) : json_object_set_new(object, key, json_null());
}

static int set_number_or_null(json_t *object, const char *key, int64_t number)
{
    return json_object_set_new(object, key, number ? json_integer(number) : json_null());
}

static json_t *list_calls(unsigned calls)
{
    json_t *list = json_array();
    bool failed = false;

    for (enum fault_call call = 0; call < FAULT_CALLS; call++)
        if (calls & 1U << call)
            failed = failed || json_array_append_new(list, json_string(fault_call_name(call)));
    return json_unless_failed(list, failed);
}

static json_t *describe_fault(const struct fault *fault)
{
    const struct fault_rule *rule = &fault->rule;
    struct label error = text_errno(rule->error);
    json_t *object = json_object();

    return json_unless_failed(
        object, json_set_number(object, "id", fault->id) ||
                    set_text_or_null(object, "errno", rule->error ? error.text : NULL) ||
                    json_set_number(object, "delay_ms", rule->delay_ms) ||
                    set_text_or_null(object, "path", rule->path) ||
                    set_text_or_null(object, "comm", rule->comm) ||
                    set_number_or_null(object, "pid", rule->pid) ||
                    json_set_number(object, "nth", (int64_t)rule->nth) ||
                    set_number_or_null(object, "times", (int64_t)rule->times) ||
                    json_object_set_new(object, "on", list_calls(rule->calls)) ||
                    json_set_number(object, "matches", (int64_t)fault->matches) ||
                    json_set_number(object, "strikes", (int64_t)fault->strikes));
}

static json_t *list_faults(void)
{
    json_t *faults = json_array();
    const struct fault *fault;
    bool failed = false;

    LL_FOREACH(mounted.faults, fault)
        failed = failed || json_array_append_new(faults, describe_fault(fault));
    return json_pack("{so}", "faults", json_unless_failed(faults, failed));
}

json_t *commands_run(const json_t *request)
{
    const char *command = json_get_word(request, "command");

    if (strcmp(command, "status") == 0)
        return status_describe(request);
    if (strcmp(command, "fault-add") == 0)
        return add_fault(request);
    if (strcmp(command, "fault-list") == 0)
        return list_faults();
    if (strcmp(command, "fault-clear") == 0)
        return json_pack("{sI}", "cleared", (json_int_t)fault_clear(&mounted));
    return refusal(PROTOCOL_UNKNOWN_COMMAND);
}
