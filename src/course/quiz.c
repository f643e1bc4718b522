#include "course/quiz.h"

#include "base/interrupt.h"
#include "base/memory.h"
#include "base/report.h"
#include "course/prompt.h"
#include "script/parse/answer.h"
#include "script/parse/source.h"
#include "view/colour.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* NULL at the end of input, and after a failure. */
static char *read_answer(struct quiz *quiz)
{
    size_t length;
    char *typed = prompt_read_plain(&length);
    struct problem problem;
    char *answer =
        typed && length < PROMPT_LINE_MAX ? source_decode(typed, length, &problem) : NULL;

    quiz->broken = (typed && !answer) || (ferror(stdin) && !interrupt_pending());
    if (length >= PROMPT_LINE_MAX)
        report("an answer may be %d bytes at most", LINE_SIZE_MAX);
    else if (quiz->broken)
        report("standard input: %s", typed ? problem.text : strerror(errno));
    if (answer)
        answer[strcspn(answer, "\n")] = '\0';
    free(typed);
    return answer;
}

bool quiz_ask(struct quiz *quiz, struct transcript *transcript, const struct runner *runner,
              const struct step *step)
{
    bool typed = isatty(STDIN_FILENO);
    FILE *out = transcript->out;

    if (out && typed && quiz->asked == 0)
        fprintf(
            out,
            "  %sType the result: a number, the text read, an errno, or blocks. Ctrl-D stops.%s\n",
            colour(COLOUR_DIM), colour(COLOUR_PLAIN));
    if (out) {
        transcript_print_coming(transcript, runner, step);
        fputs("? ", out);
        fflush(out);
    }
    free(quiz->answer);
    quiz->answer = read_answer(quiz);
    if (out && !typed && quiz->answer)
        text_print(out, quiz->answer);
    if (out && (!typed || !quiz->answer))
        fputc('\n', out);
    quiz->stopped = typed && !quiz->answer;
    return !quiz->broken && !interrupt_pending() && !quiz->stopped;
}

static void note_explanation(const struct quiz *quiz, const char *prose)
{
    json_t *question = json_array_get(quiz->questions, json_array_size(quiz->questions) - 1);
    const char *so_far = json_string_value(json_object_get(question, "why"));

    json_object_set_new(question, "why", json_sprintf("%s%s%s", so_far, *so_far ? " " : "", prose));
}

/* A read's count is mostly in the call itself, so the question is which bytes come. */
static bool gives_only_count(const char *answer, const struct step *step, struct reply reply)
{
    if (step->result != RESULT_TEXT || !step->form.counts || reply.kind != REPLY_RETURNED ||
        reply.value == 0 || reply.value >= TEXT_SIZE)
        return false;
    reply.text[0] ^= 1;
    return answer_judge(answer, step, &reply) == ANSWER_RIGHT;
}

bool quiz_mark(struct quiz *quiz, const struct transcript *transcript, const struct runner *runner,
               const struct outcome *outcome)
{
    const struct step *step = outcome->step;

    if (step->verb->role == ROLE_WHY && quiz->explaining)
        note_explanation(quiz, step->prose);
    if (outcome->call)
        quiz->explaining = step->question;
    if (!step->question)
        return true;

    /* What df says of a shared disk cannot be predicted, so there the lesson's figure is right. */
    struct reply reply = outcome->reply;
    if (outcome->excused)
        reply = (struct reply){.value = step->wanted.alternatives->number};

    const char *answer = quiz->answer ?: "";
    bool only_count = gives_only_count(answer, step, reply);
    bool right = !only_count && answer_judge(answer, step, &reply) == ANSWER_RIGHT;
    quiz->asked++;
    quiz->right += right;
    quiz->questions = quiz->questions ?: must(json_array());
    json_array_append_new(quiz->questions,
                          json_pack("{si ss ss ss? ss sb ss}", "line", step->line, "process",
                                    step_who(&runner->script->scope, step).text, "call",
                                    outcome->call, "answer", quiz->answer, "result",
                                    outcome->shown.text, "right", right, "why", ""));
    if (transcript->out)
        fprintf(transcript->out, "  %s%s%s\n", colour(right ? COLOUR_GREEN : COLOUR_RED),
                right        ? "Right."
                : only_count ? "Not enough: say which bytes, not only how many."
                : *answer    ? "Wrong."
                             : "No answer.",
                colour(COLOUR_PLAIN));
    return right;
}

void quiz_print_score(const struct quiz *quiz, const struct script *script, bool json)
{
    if (!json) {
        printf("\n%sScore: %d of %d right%s%s\n", colour(COLOUR_BOLD), quiz->right, quiz->asked,
               quiz->stopped ? "; stopped before the end" : "", colour(COLOUR_PLAIN));
        return;
    }

    json_t *score = must(json_pack("{si si so}", "asked", quiz->asked, "right", quiz->right,
                                   "questions", json_incref(quiz->questions) ?: json_array()));
    json_set_text(score, "lesson", script->name);
    json_dumpf(score, stdout, JSON_LINE);
    putchar('\n');
    json_decref(score);
}

void quiz_clear(struct quiz *quiz)
{
    free(quiz->answer);
    json_decref(quiz->questions);
}
