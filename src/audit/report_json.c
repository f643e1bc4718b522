#include "audit/report.h"

#include "audit/ignore.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"

#include <sys/wait.h>

static json_t *stack_or_none(const struct stack *stack)
{
    return stack ? stack_to_json(stack) : json_array();
}

static json_t *finding_to_json(const struct finding *finding)
{
    json_t *object = must(json_pack("{ss}", "kind", finding->kind->name));
    json_t *events = must(json_array());

    json_set_path(object, finding->path);
    json_set_number(object, "pid", finding->process.pid);
    json_set_text(object, "comm", finding->process.comm);
    json_set_text(object, "detail", finding->detail.text);
    json_set_text(object, "fix", finding->kind->fix);
    json_set_text(object, "lesson", finding->kind->lesson);
    for (size_t i = 0; i < FIELDS_MAX && finding->fields[i].name; i++) {
        const struct finding_field *field = &finding->fields[i];

        json_object_set_new(object, field->name,
                            field->type == FIELD_NUMBER ? json_integer(field->number)
                            : field->type == FIELD_SECONDS
                                ? json_real((double)field->number / NS_PER_S)
                            : field->type == FIELD_FLAG ? json_boolean(field->number)
                                                        : json_pack("s?", field->word));
    }
    for (size_t i = 0; i < finding->evidence.count; i++)
        json_array_append_new(events, event_to_json(&finding->evidence.events[i]));
    json_object_set_new(object, "events", events);
    json_set_number(object, "count", finding->count);
    json_object_set_new(object, "stack", stack_or_none(finding->fault.stack));
    json_object_set_new(object, "open_stack", stack_or_none(finding->opened));
    json_object_set_new(object, "other_stack", stack_or_none(finding->other.stack));
    json_set_text(object, "ignore", ignore_rule_for(finding).text);
    return object;
}

json_t *audit_to_json(const struct audit *audit)
{
    int status = audit->first.status;
    json_t *kinds = must(json_array()), *findings = must(json_array());
    json_t *whole = must(
        json_pack("{so so sb sb so}", "exit_status",
                  WIFEXITED(status) ? json_integer(WEXITSTATUS(status)) : json_null(), "signal",
                  WIFSIGNALED(status) ? json_integer(WTERMSIG(status)) : json_null(), "touched",
                  audit->first.events > 0, "traced", audit->first.tracer != NULL, "kinds", kinds));

    json_set_number(whole, "closes", (int64_t)audit->first.closes);
    json_set_number(whole, "closes_tried", (int64_t)audit->tried[FAIL_CLOSE]);
    json_set_number(whole, "closes_missed", (int64_t)audit->closes_missed);
    json_set_number(whole, "closes_interrupted", (int64_t)audit->tried[FAIL_INTERRUPT]);
    json_set_number(whole, "syncs_tried", (int64_t)audit->tried[FAIL_SYNC]);
    json_set_number(whole, "untried", (int64_t)(audit->untried + audit->missed));
    json_set_number(whole, "runs_timed_out", (int64_t)audit->timed_out);
    json_set_number(whole, "findings_omitted", (int64_t)audit->findings.omitted);
    json_set_number(whole, "findings_ignored", (int64_t)audit->findings.ignored);
    json_object_set_new(whole, "findings", findings);
    for (size_t i = 0; i < DETECTOR_COUNT; i++)
        if (audit_looked_for(audit) >> i & 1)
            json_array_append_new(kinds, json_string(detectors[i]->kind.name));
    for (size_t i = 0; i < audit->findings.count; i++)
        json_array_append_new(findings, finding_to_json(&audit->findings.items[i]));
    return whole;
}
