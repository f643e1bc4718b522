/* How a student's predictions are marked. */
#include "script/parse/answer.h"
#include "script/parse/parser.h"

#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})
#define RETURNED(...) ((struct reply){.kind = REPLY_RETURNED, __VA_ARGS__})

/* The question is the last of the lines. */
static void marks(const char *lines, struct reply reply, const char *const *right,
                  const char *const *wrong)
{
    struct problem problem;
    struct script *script = script_parse(lines, "file", "name", &problem);

    assert_non_null(script);

    const struct step *step = script->steps[script->step_count - 1];
    for (; *right; right++)
        if (answer_judge(*right, step, &reply) != ANSWER_RIGHT)
            fail_msg("%s: '%s' is right", lines, *right);
    for (; *wrong; wrong++)
        if (answer_judge(*wrong, step, &reply) != ANSWER_WRONG)
            fail_msg("%s: '%s' is wrong", lines, *wrong);
    assert_int_equal(answer_judge("any", step, &reply), ANSWER_WRONG);
    assert_int_equal(answer_judge("", step, &reply), ANSWER_UNREADABLE);
    assert_int_equal(answer_judge(" \t\r\n", step, &reply), ANSWER_UNREADABLE);
    script_free(script);
}

static void failures(void **state __attribute__((unused)))
{
    marks("A: close 9 => ?", (struct reply){REPLY_FAILED, .value = EBADF},
          LIST("-1 EBADF", "ebadf", " EBADF\r\n", "errno=EBADF", "-1, errno == EBADF", "\"EBADF\"",
               "Bad file descriptor", "-1 EBADF (Bad file descriptor)", "fails with EBADF."),
          LIST("-1", "fails", "EBADFD", "0", "0 EBADF", "9", "ok", "EBADF or 0", "EBADF EIO",
               "not EBADF", "NULL EBADF", "\""));
    marks("A: s = fopen f r => ?", (struct reply){REPLY_FAILED, .value = ENOENT},
          LIST("NULL ENOENT", "no such file or directory"), LIST("NULL"));
    marks("A: lock 0 write => ?", (struct reply){REPLY_FAILED, .value = EAGAIN},
          LIST("EAGAIN", "ewouldblock"), LIST("blocks"));
    marks("A: read 0 => ?", (struct reply){.kind = REPLY_BLOCKED},
          LIST("blocks", "Hangs", "it waits for ever"), LIST("0", "ok", "blocks or EOF"));
    marks("A: write 1 1 => ?", (struct reply){REPLY_KILLED, .value = SIGPIPE},
          LIST("SIGPIPE", "killed by sigpipe"), LIST("EPIPE", "killed", "Broken pipe", "SIGHUP"));
}

static void texts(void **state __attribute__((unused)))
{
    marks("A: read 0 => ?", RETURNED(.value = 10, .text = "still here"),
          LIST("still here", "\"still here\"", "'still here'", "“still here”", "10", "10 bytes",
               "10 \"still here\"", "10, still here"),
          LIST("still", "STILL HERE", "9 \"still here\"", "10 \"gone\"", "ok", "0", "EOF", "\"\"",
               "100", "10 or 0"));
    marks("A: get f => ?", RETURNED(.value = 4, .text = "it'\n"),
          LIST("it'", "it'\\n", "\"it'\\n\""), LIST("\"it'\"", "4"));
    marks("A: read 0 => blocks\nA: await => ?", RETURNED(.value = 0),
          LIST("0", "EOF", "\"\"", "''", "end of file", "0 (end of file)"),
          LIST("ok", "-1", "blocks", "\"", "0 or EOF", "01"));
    marks("A: read 0 0 => ?", RETURNED(.value = 0), LIST("0"), LIST("EOF"));
    marks("A: getlk 0 => ?", RETURNED(.value = 7, .text = "F_UNLCK"), LIST("f_unlck"), LIST("7"));
}

static void numbers(void **state __attribute__((unused)))
{
    marks("A: close 0 => ?", RETURNED(.value = 0), LIST("0", "ok", "Success", "0 (success)"),
          LIST("1", "-1", "EOF", "ok or EBADF", "-0x"));
    marks("A: dup 0 => ?", RETURNED(.value = 3), LIST("3", "fd 3", "=> 3"),
          LIST("ok", "0", "33", "3 4", "3 or 4", "-3"));
    marks("A: dup 0 => ? ok", RETURNED(.value = 3), LIST("3", "ok"), LIST("0", "4"));
    marks("A: seek 0 0 => ?", RETURNED(.value = 0), LIST("0"), LIST("ok"));
    marks("A: fstat 0 nlink => ?", RETURNED(.value = 0), LIST("0"), LIST("ok"));
    marks("A: fstat 0 mode => ?", RETURNED(.value = 0644, .text = "0644"), LIST("644", "0644"),
          LIST("420"));
    marks("A: r w = pipe => ?", RETURNED(.value = 3, .second = 4, .text = "3, 4"),
          LIST("3, 4", "3,4", "3 and 4"), LIST("3", "4, 3", "3, 5"));
    marks("A: fork B => ?", RETURNED(.value = 4242), LIST("ok", "a pid"), LIST("0"));
    marks("df => ?", RETURNED(.value = 1 << 20, .text = "1 MiB"),
          LIST("1M", "1 MiB", "1mb", "1048576", "1,048,576 bytes", "1024K", "1.0M"),
          LIST("1", "1K", "ok", "1.1M", "1 mile"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(failures), cmocka_unit_test(texts),
                                       cmocka_unit_test(numbers)};

    text_init();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
