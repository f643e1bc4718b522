#include "script/parse/result.h"

#include "base/text.h"

#include <inttypes.h>
#include <string.h>

struct result_text reply_describe(const struct reply *reply, enum result_type result)
{
    struct result_text shown;
    char *text = shown.text;
    size_t size = sizeof(shown.text);

    switch (reply->kind) {
    case REPLY_RETURNED:
        if (result == RESULT_TEXT && reply->value >= TEXT_SIZE)
            snprintf(text, size, "%s... (%" PRId64 " bytes)",
                     quote(reply->text, TEXT_SIZE - 1).text, reply->value);
        else if (result == RESULT_TEXT)
            snprintf(text, size, "%s", quote(reply->text, reply->value).text);
        else if (*reply->text)
            text_escape_into(text, size, reply->text);
        else
            snprintf(text, size, "%" PRId64, reply->value);
        break;
    case REPLY_FAILED:
        snprintf(text, size, "%s (%s)", text_errno((int)reply->value).text,
                 *reply->text ? reply->text : strerror((int)reply->value));
        break;
    case REPLY_BLOCKED:
        snprintf(text, size, "blocks");
        break;
    case REPLY_STARTED:
        snprintf(text, size, "started");
        break;
    case REPLY_KILLED:
        snprintf(text, size, "killed by %s", text_signal((int)reply->value).text);
        break;
    case REPLY_EXITED:
        snprintf(text, size, "the process exited with status %" PRId64, reply->value);
        break;
    case REPLY_UNMADE:
        snprintf(text, size, "no call: %s", reply->text);
        break;
    case REPLY_HUNG:
        snprintf(text, size, "no answer within %g s", (double)reply->value / 1000);
        break;
    }
    return shown;
}

struct result_text reply_as_c(const struct reply *reply, const struct result_form *form)
{
    struct result_text plain = reply_describe(reply, form->verb->result);
    struct result_text shown;
    int room = (int)sizeof(struct quoted) * 2;

    if (reply->kind == REPLY_FAILED && form->failure)
        snprintf(shown.text, sizeof(shown.text), "%s %.*s", form->failure, room, plain.text);
    else if (reply->kind != REPLY_RETURNED || form->verb->result != RESULT_TEXT || !form->counts)
        return plain;
    else
        snprintf(shown.text, sizeof(shown.text), "%" PRId64 " %.*s", reply->value, room,
                 reply->value == 0 && form->ends ? "(end of file)" : plain.text);
    return shown;
}
