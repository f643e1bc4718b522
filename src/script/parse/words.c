#include "script/parse/words.h"

#include "base/number.h"
#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

size_t blank_length(const char *text)
{
    static const char *const blanks[] = {" ", "\t", "\u00a0", "\u2009", "\u202f", "\u3000"};

    for (size_t i = 0; i < sizeof(blanks) / sizeof(blanks[0]); i++)
        if (strncmp(text, blanks[i], strlen(blanks[i])) == 0)
            return strlen(blanks[i]);
    return 0;
}

const char *skip_blanks(const char *text)
{
    for (size_t length; (length = blank_length(text)) > 0;)
        text += length;
    return text;
}

static size_t operator_length(const char *text)
{
    if (strncmp(text, "=>", 2) == 0)
        return 2;
    return *text == ':' || *text == '=' || *text == '&' ? 1 : 0;
}

static bool ends_word(const char *text)
{
    return !*text || *text == ',' || *text == '|' || blank_length(text) || operator_length(text);
}

bool word_starts_with_other_quote(const char *text)
{
    wchar_t character;

    return text_decode(text, &character) && wcschr(L"'‘’“”„«»", character);
}

static bool add_byte(struct word *word, char byte, struct problem *problem)
{
    if (word->length == TEXT_SIZE - 1)
        return refuse(problem, "a word or a quoted text may be %d bytes at most", TEXT_SIZE - 1);
    word->text[word->length++] = byte;
    return true;
}

/* The cursor is on the backslash, and is left on the last character of the escape. */
static bool take_escape(const char **cursor, char *byte, struct problem *problem)
{
    static const char letters[] = "ntr\\\"";
    const char *next = *cursor + 1;
    const char *letter = *next ? strchr(letters, *next) : NULL;

    if (letter) {
        *byte = "\n\t\r\\\""[letter - letters];
        *cursor = next;
    } else if (*next == 'x' && isxdigit((unsigned char)next[1]) &&
               isxdigit((unsigned char)next[2])) {
        *byte = (char)strtol((char[]){next[1], next[2], '\0'}, NULL, 16);
        *cursor = next + 2;
    } else {
        return refuse(problem, "after a backslash comes one of n t r \" \\ or xNN");
    }
    return true;
}

bool word_take_quoted(struct word *word, const char **cursor, struct problem *problem)
{
    if (**cursor != '"')
        return refuse(problem, "quote with plain double quotes, \"like this\"");
    word->quoted = true;
    for (++*cursor; **cursor != '"'; ++*cursor) {
        char byte = **cursor;

        if (byte == '\0')
            return refuse(problem, "the closing \" is missing");
        if ((byte == '\\' && !take_escape(cursor, &byte, problem)) ||
            !add_byte(word, byte, problem))
            return false;
    }
    ++*cursor;
    return true;
}

bool word_take(struct word *word, const char **cursor, struct problem *problem)
{
    size_t length = operator_length(*cursor);

    if (length) {
        memcpy(word->text, *cursor, length);
        word->length = length;
        *cursor += length;
        return true;
    }
    if (**cursor == '"' || word_starts_with_other_quote(*cursor)) {
        if (!word_take_quoted(word, cursor, problem))
            return false;
        *cursor += **cursor == ';';
        return ends_word(*cursor) || refuse(problem, "put a space after the closing \"");
    }
    for (; !ends_word(*cursor); ++*cursor) {
        if (**cursor == '"' || **cursor == '\\')
            return refuse(problem, "a %c inside a word; put the whole word in quotes", **cursor);
        if (!add_byte(word, **cursor, problem))
            return false;
    }
    if (isdigit((unsigned char)*word->text) && **cursor == ',' &&
        isdigit((unsigned char)(*cursor)[1]))
        return refuse(problem, "write a number without commas, and put a space between two");
    return true;
}

bool words_add(struct words *words, const struct word *word, struct problem *problem)
{
    if (words->count == WORDS_MAX)
        return refuse(problem, "a line may have %d words at most", WORDS_MAX);
    words->items[words->count++] = *word;
    return true;
}

bool word_is(const struct word *word, const char *text)
{
    return !word->quoted && strcasecmp(word->text, text) == 0;
}

const struct word *words_peek(const struct words *words)
{
    const struct word *word = &words->items[words->next];

    return words->next == words->count || word_is(word, "=>") || word_is(word, "&") ? NULL : word;
}

bool words_accept(struct words *words, const char *text)
{
    if (words->next == words->count || !word_is(&words->items[words->next], text))
        return false;
    words->next++;
    return true;
}

bool word_number(const struct word *word, int64_t *number)
{
    char text[TEXT_SIZE];
    size_t length = word->length;
    uint64_t value;

    if (word->quoted)
        return false;
    memcpy(text, word->text, sizeof(text));
    if (length > 3 && isalpha((unsigned char)text[length - 3]) &&
        strcasecmp(text + length - 2, "ib") == 0)
        text[length - 2] = '\0';
    if (text[0] == '0' && isdigit((unsigned char)text[1])
            ? !number_parse(text, 8, 0, INT64_MAX, &value)
            : !number_parse_size(text, &value))
        return false;
    *number = (int64_t)value;
    return value <= INT64_MAX / 2; /* so that a difference of two cannot overflow */
}

struct quoted quote(const char *text, size_t length)
{
    struct quoted quoted = {"\""};
    char *end = quoted.text + 1;

    for (size_t i = 0, size; i < length && i < TEXT_SIZE; i += size) {
        char character[5] = "";
        wchar_t decoded;

        memcpy(character, text + i, length - i < 4 ? length - i : 4);
        size = text_decode(character, &decoded);
        size = size ? size : 1;
        character[size] = '\0';
        if (*character == '"' || *character == '\\')
            *end++ = '\\';
        if (*character)
            end += strlen(text_escape_into(end, 4 * size + 1, character));
        else
            end = stpcpy(end, "\\x00");
    }
    memcpy(end, "\"", 2);
    return quoted;
}
