#include "daemon/exit_report.h"

#include "base/json.h"
#include "base/report.h"

#include <limits.h>
#include <string.h>

#define MESSAGES_KEPT 8

static char messages[MESSAGES_KEPT][PATH_MAX + 512];
static size_t total;

static void keep(const char *message)
{
    if (total == 0 || strcmp(messages[(total - 1) % MESSAGES_KEPT], message) != 0)
        snprintf(messages[total++ % MESSAGES_KEPT], sizeof(messages[0]), "%s", message);
}

void exit_report_begin(void)
{
    report_copy_to(keep);
}

json_t *exit_report_describe(int exit_status)
{
    json_t *list = json_array();
    bool failed = false;

    for (size_t i = total > MESSAGES_KEPT ? total - MESSAGES_KEPT : 0; i < total && !failed; i++) {
        json_t *message = json_object();

        failed = json_array_append_new(list, message) ||
                 json_set_text(message, "text", messages[i % MESSAGES_KEPT]);
    }
    return json_pack("{s{si so}}", "exit-report", "exit", exit_status, "messages",
                     json_unless_failed(list, failed));
}
