#include "script/parse/answer.h"

#include "base/memory.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define QUOTES "\"", "'", "“", "”", "‘", "’"

/* Takes the first of the phrases that the text starts with, in any letter case, as whole words. */
static bool take(const char **text, const char *const *phrases)
{
    for (; *phrases; phrases++) {
        size_t length = strlen(*phrases);

        if (length && strncasecmp(*text, *phrases, length) == 0 &&
            !(isalnum((unsigned char)(*text)[length - 1]) &&
              isalnum((unsigned char)(*text)[length]))) {
            *text += length;
            return true;
        }
    }
    return false;
}

/* Takes a word or mark that means nothing in any answer. */
static bool take_filler(const char **text)
{
    return take(text, LIST(" ", "=>", "->", "→", "=", ",", ".", ":", ";", "!", "(", ")", "it",
                           "the call", "returns", "return", "gives", "is", "with", "and"));
}

static const char *skip_fillers(const char *text)
{
    while (take_filler(&text))
        continue;
    return text;
}

/* Whether the text has one of the keys, and otherwise only words that may go with them. */
static bool says(const char *text, const char *const *keys, const char *const *others)
{
    bool said = false;

    while (*text) {
        if (take(&text, keys))
            said = true;
        else if (!take(&text, others) && !take_filler(&text) && !take(&text, LIST(QUOTES)))
            return false;
    }
    return said;
}

static bool says_errno(const char *text, const struct result_form *form, int error)
{
    struct label name = text_errno(error);
    const char *synonym = error == EAGAIN ? "EWOULDBLOCK" : error == EOPNOTSUPP ? "ENOTSUP" : "";

    return says(text, LIST(name.text, synonym, strerror(error)),
                LIST("-1", "−1", "errno", "set to", "error", "fails", "failed", "fail",
                     form->failure ?: ""));
}

static bool says_signal(const char *text, int signal)
{
    struct label name = text_signal(signal);

    return says(
        text, LIST(name.text, name.text + strlen("SIG")),
        LIST("the process", "killed", "dies", "gets", "by", "of", "signal", strsignal(signal)));
}

/* Takes a number such as 4096, 4,096, 4K or 1.5 MiB, if that is the value. */
static bool take_number(const char **text, int64_t value, bool octal)
{
    static const char units[] = "kmg";
    const char *next = *text;
    double number = 0;
    double scale = 1;

    if (!isdigit((unsigned char)*next))
        return false;
    while (isdigit((unsigned char)*next) && (!octal || *next < '8')) {
        number = number * (octal ? 8 : 10) + (*next++ - '0');
        next += *next == ',' && strspn(next + 1, "0123456789") == 3;
    }
    if (*next == '.')
        for (next++; isdigit((unsigned char)*next); scale *= 10)
            number = number * 10 + (*next++ - '0');
    next += strspn(next, " ");

    const char *unit = *next ? strchr(units, tolower((unsigned char)*next)) : NULL;
    for (const char *each = units; unit && each <= unit; each++)
        number *= 1024;
    next += unit != NULL;
    take(&next, LIST("ib", "bytes", "byte", "b"));
    if (number != (double)value * scale)
        return false;
    *text = next;
    return true;
}

static bool says_number(const char *text, const struct result_form *form, const struct reply *reply)
{
    text = skip_fillers(text);
    take(&text, LIST(form->verb->gives ? "fd " : ""));
    if (!take_number(&text, reply->value, form->octal))
        return false;
    text = skip_fillers(text);
    return (!form->verb->gives_pair || take_number(&text, reply->second, false)) &&
           !*skip_fillers(text);
}

/* Whether the bytes are the reply's text, as it stands or as a script would write it. */
static bool is_text(const char *text, size_t length, const struct reply *reply, size_t size)
{
    struct quoted escaped = quote(reply->text, size);

    return (length == size && memcmp(text, reply->text, size) == 0) ||
           (length == strlen(escaped.text) - 2 && memcmp(text, escaped.text + 1, length) == 0);
}

static bool says_text(const char *text, const struct reply *reply)
{
    const char *inside = text;
    size_t size = (size_t)reply->value;

    if (size >= TEXT_SIZE)
        return false;
    if (take(&inside, LIST(QUOTES))) {
        for (const char *end = inside; *end; end++) {
            const char *rest = end;

            if (take(&rest, LIST(QUOTES)) && !*skip_fillers(rest) &&
                is_text(inside, end - inside, reply, size))
                return true;
        }
    }
    if (is_text(text, strlen(text), reply, size))
        return true;
    /* Without quotes, nobody can type the blanks or the newline that end a text. */
    while (size > 0 && isspace((unsigned char)reply->text[size - 1]))
        size--;
    return is_text(text, strlen(text), reply, size);
}

/* Such as F_UNLCK or POLLIN, which the call gives by name. */
static bool says_constant(const char *text, const struct reply *reply)
{
    for (const char *letter = reply->text; *letter; letter++)
        if (islower((unsigned char)*letter))
            return false;
    return says(text, LIST(reply->text), LIST(""));
}

static bool says_what_was_read(const char *text, const struct result_form *form,
                               const struct reply *reply)
{
    const char *rest = skip_fillers(text);

    if (reply->value == 0)
        return says(text,
                    LIST("0", "\"\"", "''", "“”", "nothing", "empty", form->ends ? "EOF" : "",
                         form->ends ? "end of file" : "", form->ends ? "end-of-file" : ""),
                    LIST("bytes", "string"));
    if (says_text(text, reply) || says_text(rest, reply))
        return true;
    if (!form->counts)
        return says_constant(text, reply);
    return take_number(&rest, reply->value, false) &&
           (!*skip_fillers(rest) || says_text(rest, reply) || says_text(skip_fillers(rest), reply));
}

/* An author who writes "=> ? ok" asks only whether the call succeeds. */
static bool is_mere_success(const struct step *step, const struct reply *reply)
{
    const struct result_form *form = &step->form;

    return step->result == RESULT_VARIES || expectation_has(&step->wanted, EXPECT_OK) ||
           (step->result == RESULT_NUMBER && reply->value == 0 && !form->counts &&
            !form->verb->read_only && !form->verb->gives);
}

static bool says_value(const char *text, const struct step *step, const struct reply *reply)
{
    const struct result_form *form = &step->form;
    bool gives_pid = form->verb->role == ROLE_FORK;

    if (is_mere_success(step, reply) &&
        says(text, LIST("ok", "okay", "success", "succeeds", "works", "no error"),
             LIST(reply->value == 0 ? "0" : "")))
        return true;
    if (step->result == RESULT_TEXT)
        return says_what_was_read(text, form, reply);
    if (step->result == RESULT_VARIES)
        return gives_pid ? says(text, LIST("pid"), LIST("a", "the", "child's"))
                         : says_number(text, form, reply) && !form->verb->gives;
    /* df shows a size that is not round as "1.5 MiB (1572900)". */
    return says_number(text, form, reply) ||
           (strchr(reply->text, '(') && strcasecmp(text, text_bytes(reply->value).text) == 0);
}

static bool is_right(const char *text, const struct step *step, const struct reply *reply)
{
    if (strcmp(text, reply_as_c(reply, &step->form).text) == 0)
        return true;
    switch (reply->kind) {
    case REPLY_RETURNED:
        return says_value(text, step, reply);
    case REPLY_FAILED:
        return says_errno(text, &step->form, (int)reply->value);
    case REPLY_BLOCKED:
        return says(text,
                    LIST("blocks", "block", "blocked", "hangs", "hang", "waits", "wait", "sleeps",
                         "never returns"),
                    LIST("the process", "will", "forever", "for ever"));
    case REPLY_KILLED:
        return says_signal(text, (int)reply->value);
    default:
        return false;
    }
}

enum answer_mark answer_judge(const char *typed, const struct step *step, const struct reply *reply)
{
    size_t length;

    while ((length = blank_length(typed)) > 0)
        typed += length;
    for (length = strlen(typed); length > 0 && isspace((unsigned char)typed[length - 1]);)
        length--;
    if (length == 0)
        return ANSWER_UNREADABLE;

    char *text = must(strndup(typed, length));
    bool right = is_right(text, step, reply);
    free(text);
    return right ? ANSWER_RIGHT : ANSWER_WRONG;
}
