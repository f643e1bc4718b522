/* A call is matched against the forms that print the verbs, so what is printed can be read. */
#include "script/parse/c_call.h"

#include "base/text.h"
#include "script/parse/argument.h"
#include "script/verbs/table.h"

#include <ctype.h>
#include <string.h>

/* Ways to write a verb besides the one that is printed. */
static const struct form {
    const char *verb;
    const char *text;
    const char *flags; /* that the function implies */
} other_forms[] = {
    {"open", "open(%1)", NULL},
    {"open", "creat(%1, %2)", "O_WRONLY O_CREAT O_TRUNC"},
    {"read", "read(%1, buf, sizeof buf)", NULL},
    {"read", "read(%1, buf, sizeof(buf))", NULL},
    {"mkdir", "mkdir(%1)", NULL},
    {"mkfifo", "mkfifo(%1)", NULL},
    {"mmap",
     "mmap(NULL, %2, %3{PROT_READ|PROT_WRITE/PROT_READ/PROT_READ|PROT_WRITE}, "
     "%3{MAP_SHARED/MAP_SHARED/MAP_PRIVATE}, %1, 0)",
     NULL},
    {"pipe", "pipe(%p)", NULL},
    {"socketpair", "socketpair(AF_UNIX, SOCK_STREAM, 0, %p)", NULL},
    {"fork", "fork()", NULL},
    {"wait", "wait()", NULL},
    {"wait", "wait(&status)", NULL},
    {"wait", "waitpid(-1, NULL, 0)", NULL},
    {"wait", "waitpid(-1, &status, 0)", NULL},
    {"waitpid", "waitpid(%1, &status, 0)", NULL},
    {"exit", "exit(EXIT_SUCCESS)", NULL},
};

struct match {
    const struct verb *verb;
    const char *flags;
    const char *cursor;
    struct word values[ARGUMENTS_MAX];
    bool given[ARGUMENTS_MAX];
    struct word array;       /* the p of pipe(p) */
    struct problem *problem; /* set if the call has the right shape and a wrong argument */
};

static bool is_word_byte(char byte)
{
    return isalnum((unsigned char)byte) || byte == '_' || (unsigned char)byte >= 0x80;
}

static size_t name_length(const char *text)
{
    size_t length = 0;

    while (is_word_byte(text[length]) && !blank_length(text + length))
        length++;
    return length;
}

static void set_word(struct word *word, const char *text, size_t length)
{
    *word = (struct word){.length = length < TEXT_SIZE ? length : TEXT_SIZE - 1};
    memcpy(word->text, text, word->length);
}

/* Blanks count for nothing between tokens, and the caller's own variables may have any name. */
static bool take_literal(const char **cursor, const char *form, size_t length)
{
    const char *text = *cursor;

    for (size_t i = 0, size; i < length; i += size) {
        size = name_length(form + i);
        size = size == 0 ? 1 : size < length - i ? size : length - i;
        if (form[i] == ' ')
            continue;
        text = skip_blanks(text);
        if ((size == 3 && strncmp(form + i, "buf", size) == 0) ||
            (size == 6 && strncmp(form + i, "status", size) == 0)) {
            if (!isalpha((unsigned char)*text))
                return false;
            text += name_length(text);
        } else if (strncasecmp(text, form + i, size) == 0) {
            text += size;
        } else {
            return false;
        }
    }
    *cursor = text;
    return true;
}

static bool take(struct match *match, const char *literal)
{
    return take_literal(&match->cursor, literal, strlen(literal));
}

/* A text in quotes, a name such as f or p[0], or a number. */
static bool take_value(struct match *match, struct word *word)
{
    static const char *const standard[] = {"STDIN_FILENO", "STDOUT_FILENO", "STDERR_FILENO"};
    const char *text = match->cursor = skip_blanks(match->cursor);
    size_t length = *text == '-';

    *word = (struct word){0};
    if (*text == '"' || word_starts_with_other_quote(text))
        return word_take_quoted(word, &match->cursor, match->problem);
    length += name_length(text + length);
    if (strncmp(text + length, "[0]", 3) == 0 || strncmp(text + length, "[1]", 3) == 0)
        length += 3;
    set_word(word, text, length);
    match->cursor += length;
    for (size_t fd = 0; fd < 3; fd++)
        if (word_is(word, standard[fd]))
            set_word(word, &"012"[fd], 1);
    return length > 0;
}

/* "hi", 2 or buf, 2. As in C, a smaller count takes the start of the text. */
static bool take_data(struct match *match, struct word *data)
{
    struct word count;
    int64_t number;

    if (!take_value(match, data))
        return false;
    if (!take(match, ","))
        return data->quoted;
    if (!take_value(match, &count) || !word_number(&count, &number))
        return false;
    if (!data->quoted) {
        *data = count;
        return true;
    }
    if (number > (int64_t)data->length)
        return refuse(match->problem, "the count is %s, but the text has %zu bytes", count.text,
                      data->length);
    memset(data->text + number, 0, data->length - number);
    data->length = number;
    return true;
}

/* The flags and the mode, with spaces between them. */
static bool take_flags(struct match *match, struct word *flags)
{
    char text[2 * TEXT_SIZE + 2];
    struct word flag;

    snprintf(flags->text, sizeof(flags->text), "%s", match->flags ? match->flags : "");
    do {
        if (!take_value(match, &flag) || flag.quoted)
            return false;
        snprintf(text, sizeof(text), "%s %s", flags->text, flag.text);
        if (strlen(text) >= TEXT_SIZE)
            return refuse(match->problem, "the flags may be %d bytes at most", TEXT_SIZE - 2);
        set_word(flags, text, strlen(text));
    } while (take(match, "|") || take(match, ","));
    return true;
}

static bool match_rest(struct match *match, const char *form);

/* Takes the longest choice in the braces. An optional parameter's first is to leave it out. */
static bool match_choice(struct match *match, size_t index, const struct parameter *parameter,
                         const char *choices, const char *rest)
{
    const char *words = parameter->spelling;
    struct match best = {0};

    for (bool left_out = parameter->optional;; left_out = false) {
        size_t length = strcspn(choices, "/}");
        size_t size = left_out ? 0 : strcspn(words, "|");
        struct match trial = *match;

        set_word(&trial.values[index], words, size);
        trial.given[index] = true;
        if ((!match->given[index] || word_is(&match->values[index], trial.values[index].text)) &&
            take_literal(&trial.cursor, choices, length) && match_rest(&trial, rest) &&
            (!best.verb || trial.cursor > best.cursor))
            best = trial;
        if (choices[length] == '}')
            break;
        choices += length + 1;
        words += size + (words[size] == '|');
    }
    if (best.verb)
        *match = best;
    return best.verb;
}

static bool match_argument(struct match *match, size_t index, enum argument_type type)
{
    struct word value = {0};
    bool taken = type == ARGUMENT_DATA    ? take_data(match, &value)
                 : type == ARGUMENT_FLAGS ? take_flags(match, &value)
                                          : take_value(match, &value);

    if (!taken || (type == ARGUMENT_PATH && !value.quoted) ||
        (match->given[index] && !word_is(&match->values[index], value.text)))
        return false;
    match->values[index] = value;
    return match->given[index] = true;
}

static bool match_rest(struct match *match, const char *form)
{
    size_t plain = strcspn(form, "%");
    struct parameter parameter;

    if (!take_literal(&match->cursor, form, plain))
        return false;
    form += plain;
    if (!*form)
        return true;
    if (form[1] == 'p')
        return take_value(match, &match->array) && !match->array.quoted &&
               match_rest(match, form + 2);

    size_t index = form[1] - '1';
    const char *braced = form[2] == '{' ? form + 3 : NULL;
    const char *rest = braced ? braced + strcspn(braced, "}") + 1 : form + 2;

    verb_parameter(match->verb, index, &parameter);
    if (parameter.type == ARGUMENT_CHOICE)
        return braced && match_choice(match, index, &parameter, braced, rest);
    if (braced && parameter.type == ARGUMENT_PATH &&
        take_literal(&match->cursor, braced, rest - 1 - braced))
        return match_rest(match, rest);
    return match_argument(match, index, parameter.type) && match_rest(match, rest);
}

/* Each verb's own form, and then the others. Returns false after the last. */
static bool form_at(size_t index, struct form *form)
{
    for (const struct verb *verb = NULL; (verb = verb_next(verb)) && verb->help;) {
        if (verb->role <= ROLE_KILL && verb->role != ROLE_AWAIT && index-- == 0) {
            *form = (struct form){verb->name, verb->form, NULL};
            return true;
        }
    }
    if (index >= sizeof(other_forms) / sizeof(other_forms[0]))
        return false;
    *form = other_forms[index];
    return true;
}

static bool add_text(struct words *words, const char *text, size_t length, struct problem *problem)
{
    struct word word;

    set_word(&word, text, length);
    return words_add(words, &word, problem);
}

static bool add_argument(struct words *words, const struct word *value, struct problem *problem)
{
    if (value->quoted)
        return words_add(words, value, problem);
    for (const char *text = value->text; *(text = skip_blanks(text)); text += strcspn(text, " "))
        if (!add_text(words, text, strcspn(text, " "), problem))
            return false;
    return true;
}

static bool ends_with(const struct words *words, size_t back, const char *text)
{
    return words->count >= back && word_is(&words->items[words->count - back], text);
}

/* Puts right what stands before the verb: "int f =", "B = fork()", and the ends of pipe(p). */
static bool add_names(struct words *words, struct match *match, struct problem *problem)
{
    if (!match->verb->gives_pair && ends_with(words, 1, "=") &&
        (ends_with(words, 3, "int") || ends_with(words, 3, "pid_t"))) {
        memmove(&words->items[words->count - 3], &words->items[words->count - 2],
                2 * sizeof(struct word));
        words->count--;
    }
    if (match->verb->role == ROLE_FORK) {
        if (!ends_with(words, 1, "=") || words->count < 2 ||
            (words->count > 2 && !ends_with(words, 3, ":")))
            return refuse(problem, "give the child one name, as in 'A: B = fork()'");
        words->count -= 2;
        match->values[0] = words->items[words->count];
    }
    for (int end = 0; end < 2 && match->array.length; end++) {
        struct label name = text_label("%s[%d]", match->array.text, end);

        if (!add_text(words, name.text, strlen(name.text), problem))
            return false;
    }
    return !match->array.length || add_text(words, "=", 1, problem);
}

static bool add_call(struct words *words, struct match *match, struct problem *problem)
{
    if (!add_names(words, match, problem) ||
        !add_text(words, match->verb->name, strlen(match->verb->name), problem))
        return false;
    for (size_t i = 0; i < ARGUMENTS_MAX; i++)
        if (!add_argument(words, &match->values[i], problem))
            return false;
    return true;
}

/* A form with the types of its arguments in it, for a message. */
static void describe(FILE *out, const struct form *form)
{
    struct parameter parameter;

    for (const char *text = form->text; *text; text++) {
        if (*text != '%' || !verb_parameter(verb_find(form->verb), text[1] - '1', &parameter)) {
            if (*text != '%')
                fputc(*text, out);
            continue;
        }
        size_t braces = *(++text + 1) == '{' ? strcspn(text, "}") : 0;

        if (parameter.type == ARGUMENT_CHOICE)
            fprintf(out, "%.*s", (int)braces, text + 1);
        else
            fputs(parameter.type == ARGUMENT_PATH   ? "\"PATH\""
                  : parameter.type == ARGUMENT_DATA ? "\"TEXT\", COUNT"
                                                    : parameter.spelling,
                  out);
        text += braces;
    }
}

static void explain(const char *text, struct problem *problem)
{
    size_t length = name_length(text);
    struct label name = text_label("%.*s", (int)length, text);
    const struct verb *verb = verb_find(name.text);
    char forms[sizeof(problem->text)] = "";
    FILE *out = fmemopen(forms, sizeof(forms) - 1, "w");
    struct form form;

    for (size_t i = 0, found = 0; out && form_at(i, &form); i++) {
        if (strncasecmp(form.text, text, length) == 0 && form.text[length] == '(') {
            fputs(found++ ? " or " : "", out);
            describe(out, &form);
        }
    }
    if (out)
        fclose(out);
    if (*forms)
        problem_set(problem, "write %s as %s", name.text, forms);
    else if (verb)
        problem_set(problem, "write this without parentheses: %s %s", verb->name, verb->usage);
    else if (!length)
        problem_set(problem, "a comment starts with #");
    else
        problem_set(problem, "unknown verb '%s'; %slastclose lesson --verbs lists them", name.text,
                    verb_suggestion(name.text).text);
}

bool c_call_starts(const char *text)
{
    size_t length = name_length(text);
    const char *after = skip_blanks(text + length);

    if (length == 0 || *after != '(')
        return strncmp(text, "/*", 2) == 0;

    const struct verb *verb = verb_find(text_label("%.*s", (int)length, text).text);
    return after == text + length || after[1] == '"' || !verb || !strstr(verb->usage, "PATH");
}

bool c_call_take(struct words *words, const char **cursor, struct problem *problem)
{
    struct match best = {0};
    struct form form;

    *problem->text = '\0';
    for (size_t i = 0; form_at(i, &form); i++) {
        struct match match = {verb_find(form.verb), form.flags, *cursor, .problem = problem};

        /* Of two that fit equally, the later is the more exact, as tell is than seek. */
        if (match_rest(&match, form.text) && (!best.verb || match.cursor >= best.cursor))
            best = match;
    }
    if (!best.verb) {
        if (!*problem->text)
            explain(*cursor, problem);
        return false;
    }
    *cursor = best.cursor;
    return add_call(words, &best, problem);
}
