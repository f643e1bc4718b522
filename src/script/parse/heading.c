#include "script/parse/heading.h"
#include "script/parse/split.h"

#include "base/memory.h"
#include "base/number.h"
#include "script/verbs/table.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define INODES_MAX 1000000

static bool set_once(char **field, const struct verb *verb, const char *value,
                     struct problem *problem)
{
    if (*field)
        return refuse(problem, "there is a '%s' line already", verb->name);
    *field = must(strdup(value));
    return true;
}

static bool take_limit(struct words *words, int64_t max, int64_t *limit)
{
    const struct word *word = words_accept(words, "=") ? words_peek(words) : NULL;

    if (!word)
        return false;
    words->next++;
    return word_number(word, limit) && *limit > 0 && *limit <= max;
}

/* The options are written out anew, so none that could reach outside, like trace=, gets by. */
static bool parse_mount(struct script *script, const struct verb *verb, struct words *words,
                        struct problem *problem)
{
    int64_t size = 0;
    int64_t inodes = 0;
    bool writeback = false;
    bool image = false;
    bool nfs = false;
    bool both = false;
    char options[128] = "";
    char *end = options;

    if (script->scope.has_called)
        return refuse(problem, "'mount' goes before the first call");
    while (words->next < words->count) {
        const char *option = words->items[words->next].text;

        if (words_accept(words, "size")) {
            if (!take_limit(words, SCRIPT_BYTES_MAX, &size))
                return refuse(problem, "size= takes a size up to 1G, such as 4M");
        } else if (words_accept(words, "nr_inodes")) {
            if (!take_limit(words, INODES_MAX, &inodes))
                return refuse(problem, "nr_inodes= takes a number from 1 to %d", INODES_MAX);
        } else if (words_accept(words, "semantics")) {
            bool valued = words_accept(words, "=");

            both = valued && words_accept(words, "both");
            nfs = valued && !both && words_accept(words, "nfs");
            if (!both && !nfs && !(valued && words_accept(words, "posix")))
                return refuse(problem, "semantics= takes posix, nfs or both");
        } else if (words_accept(words, "writeback_cache")) {
            writeback = true;
        } else if (words_accept(words, "image")) {
            image = true;
        } else {
            return refuse(problem,
                          "unknown mount option '%s'; there are size=SIZE, nr_inodes=N, "
                          "semantics=NAME, writeback_cache and image",
                          option);
        }
    }
    if (size)
        end += sprintf(end, ",size=%" PRId64, size);
    if (inodes)
        end += sprintf(end, ",nr_inodes=%" PRId64, inodes);
    end = stpcpy(end, nfs || (both && script->nfs_side) ? ",semantics=nfs" : "");
    stpcpy(end, writeback ? ",writeback_cache" : "");
    if (!set_once(&script->mount_options, verb, options + (*options == ','), problem))
        return false;
    script->image = image;
    script->both = both;
    script->needs_daemon = true;
    return true;
}

static bool parse_covers(struct script *script, const struct verb *verb, const struct words *words,
                         struct problem *problem)
{
    char clauses[WORDS_MAX * 4 + 1] = "";
    char *end = clauses;

    for (size_t i = 0; i < words->count; i++) {
        const char *text = words->items[i].text;
        int letter = toupper((unsigned char)*text);
        uint64_t number;

        if ((letter != 'C' && letter != 'U' && letter != 'N') ||
            !number_parse(text + 1, 10, 1, 99, &number))
            return refuse(problem, "'%s' is not a clause such as C5 or U12", text);
        end += sprintf(end, "%s%c%d", i ? " " : "", letter, (int)number);
    }
    return set_once(&script->covers, verb, clauses, problem);
}

/* Such a name is typed on a command line, and printed in TAP. */
static bool is_plain_name(const struct words *words, struct problem *problem)
{
    const struct word *word = &words->items[0];
    bool plain = words->count == 1 && word->length > 0 && word->length < 64;

    for (size_t i = 0; plain && i < word->length; i++)
        plain = isalnum((unsigned char)word->text[i]) || (i > 0 && word->text[i] == '-');
    return plain || refuse(problem, "NAME is one word of up to 63 ASCII letters, digits and -");
}

static bool parse_control(struct script *script, const struct verb *verb, const struct words *words,
                          struct problem *problem)
{
    char names[WORDS_MAX * 32] = " ";
    char *end = names + 1;

    for (size_t i = 0;
         i < words->count && !(words->count == 1 && word_is(&words->items[0], "none")); i++) {
        const struct verb *left_out = verb_find(words->items[i].text);

        if (!left_out || left_out->role > ROLE_KILL)
            return refuse(problem, "'%s' is no call that a control could leave out",
                          words->items[i].text);
        end += sprintf(end, "%s ", left_out->name);
    }
    return set_once(&script->control, verb, names, problem);
}

static bool parse_mark(struct script *script, const struct verb *verb, const struct words *words,
                       struct problem *problem)
{
    size_t *before = &script->before[verb->role - ROLE_BEFOREHAND];

    if (words->count)
        return refuse(problem, "'%s' stands alone on its line", verb->name);
    if (*before)
        return refuse(problem, "there is a '%s' line already", verb->name);
    if (verb->role == ROLE_BEFOREHAND &&
        (script->scope.names.count || script->scope.process_names.count > 1))
        return refuse(problem,
                      "the lines above 'beforehand' may have one process, and set no name");
    *before = script->step_count + 1;
    return true;
}

bool heading_parse(struct script *script, const struct verb *verb, const char *prose,
                   struct problem *problem)
{
    struct words words;
    const struct word *first = &words.items[0];
    int64_t repeat;

    if (verb->role == ROLE_TITLE)
        return set_once(&script->title, verb, prose, problem);
    if (verb->role == ROLE_LECTURE)
        return set_once(&script->lecture, verb, prose, problem);
    if (verb->role == ROLE_CAUSE) {
        char *cause = script->cause ? must_format("%s %s", script->cause, prose) : strdup(prose);

        free(script->cause);
        script->cause = must(cause);
        return true;
    }
    if (!words_split(&words, prose, problem))
        return false;
    if (verb->role >= ROLE_BEFOREHAND)
        return parse_mark(script, verb, &words, problem);
    if (words.count == 0)
        return refuse(problem, "%s is missing after '%s'", verb->usage, verb->name);

    switch (verb->role) {
    case ROLE_MOUNT:
        return parse_mount(script, verb, &words, problem);
    case ROLE_CONTROL:
        return parse_control(script, verb, &words, problem);
    case ROLE_COVERS:
        return parse_covers(script, verb, &words, problem);
    case ROLE_STANDARD:
        if (words.count > 1 || (!word_is(first, "posix") && !word_is(first, "linux")))
            return refuse(problem, "the standard is posix or linux");
        return set_once(&script->standard, verb, word_is(first, "posix") ? "posix" : "linux",
                        problem);
    case ROLE_LESSON:
        return is_plain_name(&words, problem) &&
               set_once(&script->lesson, verb, first->text, problem);
    case ROLE_REPEAT:
        if (words.count > 1 || !word_number(first, &repeat) || repeat < 1 || repeat > REPEAT_MAX)
            return refuse(problem, "'repeat' takes a number from 1 to %d", REPEAT_MAX);
        script->repeat = (int)repeat;
        return true;
    default:
        if (!is_plain_name(&words, problem))
            return false;
        free(script->name);
        script->name = must(strdup(first->text));
        return true;
    }
}
