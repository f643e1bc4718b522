#include "script/parse/c_result.h"

#include "base/text.h"

#include <string.h>

/* Takes all of the words of a phrase, or none. */
static bool accept_phrase(struct words *words, const char *phrase)
{
    size_t start = words->next;

    for (size_t length; *phrase; phrase += length + (phrase[length] == ' ')) {
        length = strcspn(phrase, " ");
        if (!words_accept(words, text_label("%.*s", (int)length, phrase).text)) {
            words->next = start;
            return false;
        }
    }
    return true;
}

/* The count that read returns, alone or before the text. */
static bool take_count(struct alternative *alternative, bool *taken, struct words *words,
                       struct problem *problem)
{
    const struct word *count = &words->items[words->next++];
    const struct word *text = words_peek(words);

    if (text && text->quoted)
        return alternative->number == (int64_t)text->length ||
               refuse(problem, "the count is %s, but the text has %zu bytes", count->text,
                      text->length);
    alternative->kind = EXPECT_NUMBER;
    memcpy(alternative->text, count->text, TEXT_SIZE);
    *taken = true;
    return true;
}

bool c_result_take(struct alternative *alternative, bool *taken, struct words *words,
                   const struct result_form *form, struct problem *problem)
{
    const struct word *word = words_peek(words);
    enum verb_role role = form->verb->role;

    if (words_accept(words, "-1") || (form->failure && words_accept(words, form->failure)))
        return (words_peek(words) && text_parse_errno(words_peek(words)->text)) ||
               refuse(problem, "after %s comes the errno, as in '%s EBADF'", word->text,
                      word->text);
    if (accept_phrase(words, "killed by"))
        return (words_peek(words) && text_parse_signal(words_peek(words)->text)) ||
               refuse(problem, "after 'killed by' comes a signal, such as SIGPIPE");
    if ((role == ROLE_EXIT && words_accept(words, "exited")) ||
        (role == ROLE_EXEC && accept_phrase(words, "the new program runs"))) {
        alternative->kind = EXPECT_OK;
        *taken = true;
        return true;
    }
    if (!word_number(word, &alternative->number))
        return true;
    if (form->verb->result == RESULT_TEXT && form->counts)
        return take_count(alternative, taken, words, problem);
    if (form->verb->gives_pair && words->next + 1 < words->count &&
        word_number(word + 1, &alternative->second)) {
        alternative->kind = EXPECT_PAIR;
        snprintf(alternative->text, TEXT_SIZE, "%.40s, %.40s", word[0].text, word[1].text);
        words->next += 2;
        *taken = true;
    }
    return true;
}
