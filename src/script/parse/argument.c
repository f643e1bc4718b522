#include "script/parse/argument.h"

#include "base/number.h"
#include "base/text.h"
#include "protocol/faults.h"
#include "script/verbs/calls.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static const struct {
    const char *spelling;
    enum name_kind kind;
    const char *noun; /* of a kind of name */
    int64_t max;      /* of a kind of number */
} types[] = {
    [ARGUMENT_CHOICE] = {.spelling = ""},
    [ARGUMENT_FD] = {"FD", .kind = NAME_FD, .noun = "a descriptor"},
    [ARGUMENT_MAP] = {"MAP", .kind = NAME_MAP, .noun = "a mapping"},
    [ARGUMENT_STREAM] = {"STREAM", .kind = NAME_STREAM, .noun = "a stream"},
    [ARGUMENT_AIO] = {"AIO", .kind = NAME_AIO, .noun = "an asynchronous write"},
    [ARGUMENT_PROCESS] = {.spelling = "PROCESS"},
    [ARGUMENT_CHILD] = {.spelling = "CHILD"},
    [ARGUMENT_PATH] = {.spelling = "PATH"},
    [ARGUMENT_TEXT] = {.spelling = "TEXT"},
    [ARGUMENT_DATA] = {"DATA", .max = SIZE_LIMIT},
    [ARGUMENT_FLAGS] = {.spelling = "FLAGS"},
    [ARGUMENT_SIGNAL] = {.spelling = "SIGNAL"},
    [ARGUMENT_ERRNO] = {.spelling = "ERRNO"},
    [ARGUMENT_CALLS] = {.spelling = "on CALL..."},
    [ARGUMENT_MODE] = {.spelling = "MODE"},
    [ARGUMENT_SIZE] = {"SIZE", .max = SIZE_LIMIT},
    [ARGUMENT_OFFSET] = {"OFFSET", .max = SIZE_LIMIT},
    [ARGUMENT_LENGTH] = {"LENGTH", .max = TEXT_SIZE - 1},
    [ARGUMENT_COUNT] = {"COUNT", .max = 10000},
    [ARGUMENT_MS] = {"MS", .max = 60000},
    [ARGUMENT_NUMBER] = {"NUMBER", .max = INT32_MAX},
};

/* The access modes come first. O_TMPFILE includes O_DIRECTORY, so it comes before that. */
#define ACCESS_MODES 4
static const struct {
    const char *word;
    const char *macro;
    int bits;
} open_flags[] = {
    {"path", "O_PATH", O_PATH},          {"rw", "O_RDWR", O_RDWR},
    {"wo", "O_WRONLY", O_WRONLY},        {"ro", "O_RDONLY", O_RDONLY},
    {"create", "O_CREAT", O_CREAT},      {"tmpfile", "O_TMPFILE", O_TMPFILE},
    {"excl", "O_EXCL", O_EXCL},          {"trunc", "O_TRUNC", O_TRUNC},
    {"append", "O_APPEND", O_APPEND},    {"nonblock", "O_NONBLOCK", O_NONBLOCK},
    {"cloexec", "O_CLOEXEC", O_CLOEXEC}, {"directory", "O_DIRECTORY", O_DIRECTORY},
    {"sync", "O_SYNC", O_SYNC},
};

const char *open_flag_word(size_t index)
{
    return index < COUNT_OF(open_flags) ? open_flags[index].word : NULL;
}

bool verb_parameter(const struct verb *verb, size_t index, struct parameter *parameter)
{
    const char *word = verb->usage;

    for (; index > 0 && *word; index--) {
        word += *word == '[' ? strcspn(word, "]") + 1 : strcspn(word, " ");
        word += strspn(word, " ");
    }
    if (!*word)
        return false;
    *parameter = (struct parameter){.type = ARGUMENT_CHOICE, .optional = *word == '['};
    parameter->may_have_ended = verb == &verb_waitpid;
    word += parameter->optional;
    snprintf(parameter->spelling, sizeof(parameter->spelling), "%.*s",
             (int)strcspn(word, parameter->optional ? "]" : " "), word);
    for (size_t type = 0; type < COUNT_OF(types); type++)
        if (strcmp(parameter->spelling, types[type].spelling) == 0)
            parameter->type = type;
    return true;
}

/* Which of "a|b|c" the word is, or -1. */
static int find_choice(const char *choices, const struct word *word)
{
    for (int index = 0; *choices && !word->quoted; index++) {
        size_t length = strcspn(choices, "|");

        if (length == word->length && strncasecmp(choices, word->text, length) == 0)
            return index;
        choices += length + (choices[length] == '|');
    }
    return -1;
}

static bool parse_number(struct argument *argument, enum argument_type type,
                         const struct word *word, struct problem *problem)
{
    if (word_number(word, &argument->number) && argument->number <= types[type].max)
        return true;
    if (type == ARGUMENT_DATA)
        return refuse(problem, "DATA is a \"text\" in quotes or a size up to 64M, not '%s'",
                      word->text);
    if (types[type].max == SIZE_LIMIT)
        return refuse(problem, "%s is a size up to 64M, such as 100, 4K or 1M, not '%s'",
                      types[type].spelling, word->text);
    return refuse(problem, "%s is a whole number up to %" PRId64 ", not '%s'", types[type].spelling,
                  types[type].max, word->text);
}

static bool parse_name(struct argument *argument, enum argument_type type, const struct word *word,
                       const struct scope *scope, int process, struct problem *problem)
{
    const struct scope_process *owner = &scope->processes[process];

    if (type == ARGUMENT_FD && word_number(word, &argument->number))
        return argument->number <= FD_LITERAL_MAX ||
               refuse(problem, "a descriptor's number may be %d at most", FD_LITERAL_MAX);
    argument->name = word->quoted ? -1 : name_list_find(&scope->names, word->text);
    if (argument->name < 0 || owner->kinds[argument->name] == NAME_UNSET)
        return refuse(problem, "%s has no name '%s'; a process has those that it set or inherited",
                      scope->process_names.items[process], word->text);
    return owner->kinds[argument->name] == types[type].kind ||
           refuse(problem, "'%s' is not %s", word->text, types[type].noun);
}

/* Every path leads down, a symbolic link's too, so no chain of them can lead out. */
static bool parse_path(const struct word *word, struct problem *problem)
{
    if (word->length == 0 || strlen(word->text) != word->length)
        return refuse(problem, "a path cannot be empty or hold a NUL");
    for (const char *part = word->text; part; part = strchr(part + 1, '/')) {
        const char *name = part + (*part == '/');

        if (*word->text == '/' || strcmp(name, "..") == 0 || strncmp(name, "../", 3) == 0)
            return refuse(problem,
                          "the path '%s' could leave the scratch directory; "
                          "it may not start with / or hold ..",
                          word->text);
    }
    return true;
}

static bool parse_mode(const struct word *word, uint64_t *mode, struct problem *problem)
{
    return number_parse(word->text, 8, 0, 0777, mode) ||
           refuse(problem, "MODE is octal, up to 0777, not '%s'", word->text);
}

static bool parse_flags(struct argument *argument, struct words *words, struct problem *problem)
{
    int modes = 0;

    for (const struct word *word; (word = words_peek(words)); words->next++) {
        uint64_t mode;
        size_t i = 0;

        if (isdigit((unsigned char)*word->text) &&
            ((argument->number & O_CREAT) || (argument->number & O_TMPFILE) == O_TMPFILE)) {
            if (!parse_mode(word, &mode, problem))
                return false;
            argument->mode = (unsigned)mode;
            continue;
        }
        while (i < COUNT_OF(open_flags) && !word_is(word, open_flags[i].word) &&
               !word_is(word, open_flags[i].macro))
            i++;
        if (i == COUNT_OF(open_flags))
            return refuse(problem,
                          "unknown flag '%s'; there are ro, wo, rw, path, create, tmpfile, excl, "
                          "trunc, append, nonblock, cloexec, directory and sync "
                          "(a mode follows create, and a path with spaces goes in quotes)",
                          word->text);
        modes += i < ACCESS_MODES;
        argument->number |= open_flags[i].bits;
    }
    return modes <= 1 || refuse(problem, "give only one of the flags ro, wo, rw and path");
}

/* With nothing after it, "on" is the name of a file. */
static bool is_at_calls(const struct verb *verb, const struct words *words)
{
    return strstr(verb->usage, types[ARGUMENT_CALLS].spelling) && words->next + 1 < words->count &&
           word_is(&words->items[words->next], "on");
}

static bool parse_calls(struct argument *argument, struct words *words, struct problem *problem)
{
    for (words->next++; words->next < words->count; words->next++) {
        const struct word *word = &words->items[words->next];
        enum fault_call call = 0;

        while (call < FAULT_CALLS && !word_is(word, fault_call_name(call)))
            call++;
        if (call == FAULT_CALLS)
            return refuse(problem, "a fault is on close, fsync or write, not '%s'", word->text);
        argument->number |= 1 << call;
    }
    return true;
}

/* Only signals that end a process or can be caught, so that what follows is certain. */
static bool parse_signal(struct argument *argument, const struct word *word,
                         struct problem *problem)
{
    static const int allowed[] = {SIGHUP,  SIGINT,  SIGKILL, SIGUSR1, SIGUSR2,
                                  SIGPIPE, SIGALRM, SIGTERM, SIGIO};
    struct label prefixed = text_label("SIG%s", word->text);

    argument->number =
        text_parse_signal(strncasecmp(word->text, "SIG", 3) ? prefixed.text : word->text);
    for (size_t i = 0; i < COUNT_OF(allowed); i++)
        if (argument->number == allowed[i])
            return true;
    return refuse(problem, "SIGNAL is HUP, INT, KILL, USR1, USR2, PIPE, ALRM, TERM or IO, not '%s'",
                  word->text);
}

static bool parse_process(struct argument *argument, const struct parameter *parameter,
                          const struct word *word, struct scope *scope, struct problem *problem)
{
    argument->name = name_list_find(&scope->process_names, word->text);
    if (parameter->type == ARGUMENT_PROCESS)
        return (argument->name >= 0 && (parameter->may_have_ended ||
                                        scope->processes[argument->name].state != PROCESS_ENDED)) ||
               refuse(problem, "no process called '%s' is running", word->text);
    if (argument->name >= 0)
        return refuse(problem, "the name '%s' is taken; give the child a new one", word->text);
    argument->name = scope_add_process(scope, word, problem);
    return argument->name >= 0;
}

static bool parse_word(struct argument *argument, const struct parameter *parameter,
                       const struct word *word, struct scope *scope, int process,
                       struct problem *problem)
{
    enum argument_type type = parameter->type;
    uint64_t mode = 0;

    switch (type) {
    case ARGUMENT_CHOICE:
        argument->number = find_choice(parameter->spelling, word) + parameter->optional;
        return argument->number >= 0 ||
               refuse(problem, "expected one of %s, not '%s'", parameter->spelling, word->text);
    case ARGUMENT_FD:
    case ARGUMENT_MAP:
    case ARGUMENT_STREAM:
    case ARGUMENT_AIO:
        return parse_name(argument, type, word, scope, process, problem);
    case ARGUMENT_PROCESS:
    case ARGUMENT_CHILD:
        return parse_process(argument, parameter, word, scope, problem);
    case ARGUMENT_PATH:
        argument->number = (int64_t)word->length;
        return parse_path(word, problem);
    case ARGUMENT_TEXT:
    case ARGUMENT_DATA:
        argument->number = (int64_t)word->length;
        if (word->quoted)
            return true;
        return type == ARGUMENT_DATA ? parse_number(argument, type, word, problem)
                                     : refuse(problem, "put the text '%s' in quotes", word->text);
    case ARGUMENT_SIGNAL:
        return parse_signal(argument, word, problem);
    case ARGUMENT_ERRNO:
        argument->number = text_parse_errno(word->text);
        return close_can_give((int)argument->number) ||
               refuse(problem, "close can give " CLOSE_ERRORS_TEXT ", not '%s'", word->text);
    case ARGUMENT_MODE:
        if (!parse_mode(word, &mode, problem))
            return false;
        argument->number = (int64_t)mode;
        return true;
    default:
        return parse_number(argument, type, word, problem);
    }
}

/* Generous: a filesystem with no holes fills in whatever an offset skips. */
static int64_t most_bytes_written(enum argument_type type, const struct argument *argument)
{
    if (type == ARGUMENT_COUNT)
        return argument->number * 4096; /* a block for each file */
    return types[type].max == SIZE_LIMIT ? argument->number : 0;
}

bool arguments_parse(struct argument *arguments, const struct verb *verb, struct words *words,
                     struct scope *scope, int process, struct problem *problem)
{
    struct parameter parameter;

    for (size_t i = 0; i < ARGUMENTS_MAX; i++)
        arguments[i] = (struct argument){.name = -1, .mode = FILE_MODE};
    for (size_t i = 0; verb_parameter(verb, i, &parameter); i++) {
        struct argument *argument = &arguments[i];
        const struct word *word = words_peek(words);

        if (!word && !parameter.optional)
            return refuse(problem, "%s is missing: %s %s", parameter.spelling, verb->name,
                          verb->usage);
        if (!word || (parameter.optional && parameter.type == ARGUMENT_CHOICE &&
                      find_choice(parameter.spelling, word) < 0))
            continue;
        if (parameter.optional && is_at_calls(verb, words) != (parameter.type == ARGUMENT_CALLS))
            continue;
        if (word_is(word, "=") || word_is(word, ":"))
            break;
        argument->given = true;
        argument->quoted = word->quoted;
        memcpy(argument->text, word->text, TEXT_SIZE);
        if (parameter.type == ARGUMENT_FLAGS)
            return parse_flags(argument, words, problem);
        if (parameter.type == ARGUMENT_CALLS)
            return parse_calls(argument, words, problem);
        if (!parse_word(argument, &parameter, word, scope, process, problem))
            return false;
        words->next++;
        scope->bytes += most_bytes_written(parameter.type, argument);
        if (parameter.type == ARGUMENT_PROCESS)
            process = argument->name;
    }

    const struct word *extra = words_peek(words);
    return !extra || refuse(problem, "unexpected '%s': %s%s%s%s", extra->text, verb->name,
                            *verb->usage ? " " : " takes no argument", verb->usage,
                            strstr(verb->usage, "PATH") ? " (quote a path with spaces)" : "");
}

static void print_flags(FILE *out, int flags, unsigned mode)
{
    int left = flags;
    size_t i = 0;

    while ((flags & open_flags[i].bits) != open_flags[i].bits)
        i++;
    fputs(open_flags[i].macro, out);
    for (i = ACCESS_MODES; i < COUNT_OF(open_flags); i++) {
        if ((left & open_flags[i].bits) == open_flags[i].bits) {
            fprintf(out, "|%s", open_flags[i].macro);
            left &= ~open_flags[i].bits;
        }
    }
    if ((flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE)
        fprintf(out, ", %#o", mode);
}

static void print_calls(FILE *out, int64_t calls)
{
    const char *before = " --on ";

    for (enum fault_call call = 0; call < FAULT_CALLS; call++) {
        if (calls & 1 << call) {
            fprintf(out, "%s%s", before, fault_call_name(call));
            before = ",";
        }
    }
}

static void print_argument(FILE *out, enum argument_type type, const struct argument *argument)
{
    if (argument->name >= 0)
        fputs(argument->text, out);
    else if (type == ARGUMENT_PATH || type == ARGUMENT_TEXT)
        fputs(quote(argument->text, argument->number).text, out);
    else if (type == ARGUMENT_DATA)
        fprintf(out, "%s, %" PRId64,
                argument->quoted ? quote(argument->text, argument->number).text : "buf",
                argument->number);
    else if (type == ARGUMENT_FLAGS)
        print_flags(out, (int)argument->number, argument->mode);
    else if (type == ARGUMENT_CALLS)
        print_calls(out, argument->number);
    else if (type == ARGUMENT_SIGNAL)
        fputs(text_signal((int)argument->number).text, out);
    else if (type == ARGUMENT_ERRNO)
        fputs(text_errno((int)argument->number).text, out);
    else if (type == ARGUMENT_MODE)
        fprintf(out, "%#o", (unsigned)argument->number);
    else
        fprintf(out, "%" PRId64, argument->number);
}

static void print_choice(FILE *out, const char *choices, int64_t index)
{
    for (; index > 0; index--)
        choices += strcspn(choices, "/") + 1;
    fprintf(out, "%.*s", (int)strcspn(choices, "/}"), choices);
}

void arguments_print_call(FILE *out, const struct verb *verb, const struct argument *arguments)
{
    for (const char *form = verb->form; *form; form++) {
        struct parameter parameter;

        if (*form != '%' || !verb_parameter(verb, form[1] - '1', &parameter)) {
            fputc(*form, out);
            continue;
        }
        const struct argument *argument = &arguments[*++form - '1'];
        const char *braced = form[1] == '{' ? form + 2 : "}";
        int length = (int)strcspn(braced, "}");

        if (parameter.type == ARGUMENT_CHOICE)
            print_choice(out, braced, argument->number);
        else if (argument->given)
            print_argument(out, parameter.type, argument);
        else
            fprintf(out, "%.*s", length, braced);
        if (form[1] == '{')
            form = braced + length;
    }
}
