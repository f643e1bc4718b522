#include "script/parse/expect.h"

#include "script/parse/c_result.h"

#include <inttypes.h>
#include <string.h>

static bool parse_alternative(struct alternative *alternative, const struct word *word,
                              enum result_type result, struct problem *problem)
{
    static const char *const results[] = {
        [RESULT_NUMBER] = "gives a number",
        [RESULT_TEXT] = "gives text, which goes in quotes",
        [RESULT_VARIES] = "gives nothing to compare; expect ok or an errno",
    };

    memcpy(alternative->text, word->text, TEXT_SIZE);
    if (word->quoted) {
        alternative->kind = EXPECT_TEXT;
        alternative->number = (int64_t)word->length;
        return result == RESULT_TEXT || refuse(problem, "this call %s", results[result]);
    }
    if (word_number(word, &alternative->number)) {
        alternative->kind = EXPECT_NUMBER;
        return result == RESULT_NUMBER || refuse(problem, "this call %s", results[result]);
    }
    if (word_is(word, "ok"))
        alternative->kind = EXPECT_OK;
    else if (word_is(word, "any"))
        alternative->kind = EXPECT_ANY;
    else if (word_is(word, "blocks"))
        alternative->kind = EXPECT_BLOCKS;
    else if ((alternative->number = text_parse_errno(word->text)) != 0)
        alternative->kind = EXPECT_ERRNO;
    else if ((alternative->number = text_parse_signal(word->text)) != 0)
        alternative->kind = EXPECT_SIGNAL;
    else
        return refuse(problem,
                      "cannot expect '%s'; write a number, a \"text\", an errno such as ENOENT, "
                      "a signal, ok, any or blocks",
                      word->text);
    return true;
}

bool expectation_parse(struct expectation *expectation, struct words *words,
                       const struct result_form *form, struct problem *problem)
{
    do {
        bool taken = false;

        if (!words_peek(words))
            return refuse(problem, "the expected result is missing");
        if (expectation->count == ALTERNATIVES_MAX)
            return refuse(problem, "a line may expect %d results at most", ALTERNATIVES_MAX);

        struct alternative *alternative = &expectation->alternatives[expectation->count++];
        if (!c_result_take(alternative, &taken, words, form, problem) ||
            (!taken && !parse_alternative(alternative, &words->items[words->next++],
                                          form->verb->result, problem)))
            return false;
    } while (words_accept(words, "or"));

    if (words->next < words->count)
        return refuse(problem, "unexpected '%s' after the result; join results with 'or'",
                      words->items[words->next].text);
    if (expectation->count > 1 && (expectation_has(expectation, EXPECT_BLOCKS) ||
                                   expectation_has(expectation, EXPECT_SIGNAL)))
        return refuse(problem, "'blocks' or a signal must stand alone: later lines depend on it");
    return true;
}

bool expectation_has(const struct expectation *expectation, enum expected_kind kind)
{
    for (size_t i = 0; i < expectation->count; i++)
        if (expectation->alternatives[i].kind == kind)
            return true;
    return false;
}

bool expectation_allows_success(const struct expectation *expectation)
{
    for (size_t i = 0; i < expectation->count; i++)
        if (expectation->alternatives[i].kind != EXPECT_ERRNO)
            return expectation->alternatives[i].kind != EXPECT_SIGNAL;
    return expectation->count == 0;
}

static bool alternative_met(const struct alternative *wanted, const struct reply *reply)
{
    bool succeeded = reply->kind == REPLY_RETURNED || reply->kind == REPLY_STARTED;
    bool same = reply->value == wanted->number;

    switch (wanted->kind) {
    case EXPECT_OK:
        return succeeded;
    case EXPECT_ANY:
        return succeeded || reply->kind == REPLY_FAILED;
    case EXPECT_UNKNOWN:
        return succeeded || reply->kind == REPLY_FAILED || reply->kind == REPLY_BLOCKED ||
               reply->kind == REPLY_KILLED;
    case EXPECT_BLOCKS:
        return reply->kind == REPLY_BLOCKED;
    case EXPECT_NUMBER:
        return succeeded && same;
    case EXPECT_PAIR:
        return succeeded && same && reply->second == wanted->second;
    case EXPECT_TEXT:
        return succeeded && same && memcmp(reply->text, wanted->text, wanted->number) == 0;
    case EXPECT_ERRNO:
        return reply->kind == REPLY_FAILED && same;
    case EXPECT_SIGNAL:
        return reply->kind == REPLY_KILLED && same;
    }
    return false;
}

bool expectation_met(const struct expectation *expectation, const struct reply *reply)
{
    for (size_t i = 0; i < expectation->count; i++)
        if (alternative_met(&expectation->alternatives[i], reply))
            return true;
    return expectation->count == 0 &&
           alternative_met(&(struct alternative){.kind = EXPECT_OK}, reply);
}

struct result_text expectation_describe(const struct expectation *expectation)
{
    struct result_text shown = {"success"};
    char *end = shown.text;

    for (size_t i = 0; i < expectation->count; i++) {
        const struct alternative *wanted = &expectation->alternatives[i];

        end = stpcpy(end, i ? " or " : "");
        if (wanted->kind == EXPECT_TEXT)
            end = stpcpy(end, quote(wanted->text, wanted->number).text);
        else if (wanted->kind == EXPECT_ERRNO)
            end = stpcpy(end, text_errno((int)wanted->number).text);
        else
            end = stpcpy(end, wanted->kind == EXPECT_OK ? "success" : wanted->text);
    }
    return shown;
}

struct result_text reply_as_expectation(const struct reply *reply, enum result_type result)
{
    struct result_text shown = {""};
    size_t size = sizeof(shown.text);

    if (reply->kind == REPLY_FAILED)
        snprintf(shown.text, size, "%s", text_errno((int)reply->value).text);
    else if (reply->kind == REPLY_KILLED)
        snprintf(shown.text, size, "%s", text_signal((int)reply->value).text);
    else if (reply->kind == REPLY_BLOCKED || reply->kind == REPLY_HUNG)
        snprintf(shown.text, size, "blocks");
    else if (reply->kind == REPLY_RETURNED && result == RESULT_TEXT)
        shown = reply->value < TEXT_SIZE ? reply_describe(reply, result) : shown;
    else if (reply->kind == REPLY_RETURNED && *reply->text == '0' && reply->value > 0 &&
             !strchr(reply->text, ' '))
        snprintf(shown.text, size, "%s", reply->text); /* a mode, in octal */
    else if (reply->kind == REPLY_RETURNED && result == RESULT_NUMBER)
        snprintf(shown.text, size, "%" PRId64, reply->value);
    return shown;
}
