#include "script/parse/parser.h"
#include "script/parse/split.h"

#include "base/memory.h"
#include "script/parse/heading.h"
#include "script/parse/source.h"
#include "script/verbs/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* These two came after scripts that may have given their names to a process. */
static bool may_name_process(const struct verb *verb)
{
    return verb->role == ROLE_WHY || verb->role == ROLE_LECTURE || verb->role >= ROLE_CONTROL;
}

/* Whether the text is what follows a process's name: a colon, perhaps after a context. */
static bool follows_process(const char *text)
{
    if (strncasecmp(text, "thread", 6) == 0)
        text += 6;
    else if (strncasecmp(text, "handler", 7) == 0)
        text += 7;
    return *skip_blanks(text) == ':';
}

/* If the line starts with a verb that takes prose, that verb, and where the prose starts. */
static const struct verb *find_prose(const char *line, const char **prose)
{
    size_t length = 0;

    line = skip_blanks(line);
    while (isalpha((unsigned char)line[length]))
        length++;
    if (*line == '>')
        length = 1;
    else if (line[length] && !blank_length(line + length))
        return NULL;
    *prose = skip_blanks(line + length);

    const struct verb *verb = verb_find(text_label("%.*s", (int)length, line).text);
    if (!verb || !verb_takes_prose(verb))
        return NULL;
    if (verb->role >= ROLE_CONTROL && strchr(*prose, '='))
        return NULL; /* it is a name */
    return may_name_process(verb) && follows_process(*prose) ? NULL : verb;
}

/* With every kind of blank made a space, and none at the end. */
static char *tidy_prose(const char *prose)
{
    char *copy = must(strdup(prose));
    char *out = copy;
    char *end = copy;

    while (*prose) {
        size_t blank = blank_length(prose);

        *out++ = (char)(blank ? ' ' : *prose);
        prose += blank ? blank : 1;
        end = blank ? end : out;
    }
    *end = '\0';
    return copy;
}

static bool add_step(struct script *script, const struct step *step, struct problem *problem)
{
    if (script->step_count == STEPS_MAX)
        return refuse(problem, "a script may have %d steps at most", STEPS_MAX);
    script->steps[script->step_count++] = memcpy(must(malloc(sizeof(*step))), step, sizeof(*step));
    return true;
}

/* Only `events` and `why` may have come since the call. */
static bool is_after_call(const struct script *script)
{
    const struct step *last = script->step_count ? script->steps[script->step_count - 1] : NULL;

    return last && (!last->prose || last->verb->role == ROLE_WHY);
}

static bool add_prose(struct script *script, struct step *step, const char *prose,
                      struct problem *problem)
{
    enum verb_role role = step->verb->role;
    bool added;

    step->prose = tidy_prose(prose);
    if (!*step->prose && role != ROLE_NARRATION && role < ROLE_BEFOREHAND)
        added = refuse(problem, "%s is missing after '%s'", step->verb->usage, step->verb->name);
    else if (role == ROLE_WHY && !is_after_call(script))
        added = refuse(problem, "'why' goes straight after the call that it explains");
    else if (role > ROLE_ADVICE)
        added = heading_parse(script, step->verb, step->prose, problem);
    else if ((added = add_step(script, step, problem)) == true)
        return true;
    free(step->prose);
    return added;
}

/* Of "=> X nfs Y" or "events X nfs Y", keeps X or Y. A "?" before X is for both. */
static void keep_one_side(struct words *words, bool nfs_side)
{
    size_t start = 0;

    if (!word_is(&words->items[0], "events"))
        while (start < words->count && !word_is(&words->items[start], "=>"))
            start++;
    start++;
    for (size_t i = start; i < words->count; i++) {
        if (!word_is(&words->items[i], "nfs"))
            continue;

        size_t after = words->count - i - 1;
        if (nfs_side && after && word_is(&words->items[start], "?") &&
            !word_is(&words->items[i + 1], "?"))
            start++;
        if (nfs_side)
            memmove(&words->items[start], &words->items[i + 1], after * sizeof(struct word));
        words->count = nfs_side ? start + after : i;
        return;
    }
}

bool script_add_line(struct script *script, const char *line, int number, struct problem *problem)
{
    struct step step = {.line = number, .process = -1, .sets = {-1, -1}};
    struct scope scope = script->scope;
    struct words words;
    const struct verb *heading;
    const char *prose;

    problem->line = number;
    if (strlen(line) > LINE_SIZE_MAX)
        return refuse(problem, "a line may be %d bytes at most", LINE_SIZE_MAX);
    if ((step.verb = find_prose(line, &prose)))
        return add_prose(script, &step, prose, problem);
    if (!words_split(&words, line, problem))
        return false;
    if (words.count == 0)
        return true;
    if (words.count > 1 && word_is(&words.items[1], ":") &&
        (heading = find_prose(words.items[0].text, &prose)) && !may_name_process(heading))
        return refuse(problem, "'%s' takes no colon, and cannot name a process",
                      words.items[0].text);
    if (script->both)
        keep_one_side(&words, script->nfs_side);
    if (!step_parse(&step, &words, &scope, problem))
        return false;

    enum verb_role role = step.verb->role;
    if (role == ROLE_CRASH && !script->image)
        return refuse(problem, "only an image outlives a crash; begin with 'mount image'");
    if (!add_step(script, &step, problem))
        return false;
    script->scope = scope;
    script->needs_daemon |= role == ROLE_FAULT || role == ROLE_DELAY;
    return true;
}

static bool is_complete(const struct script *script, struct problem *problem)
{
    if (script->scope.has_called)
        return true;
    problem->line = script->line;
    return refuse(problem, "there is no call to run, such as 'A: f = open data rw,create'");
}

static void inherit(char **field, const char *value)
{
    if (!*field && value)
        *field = must(strdup(value));
}

/* Headings above the first `check` line stand for every check that lacks its own. */
static struct script *share_headings(struct script *head, struct problem *problem)
{
    struct script *checks = head->next;

    head->next = NULL;
    for (struct script *check = checks; check; check = check->next) {
        inherit(&check->covers, head->covers);
        inherit(&check->standard, head->standard);
        inherit(&check->cause, head->cause);
        inherit(&check->lesson, head->lesson);
        inherit(&check->control, head->control);
    }
    if (head->step_count || head->title || head->lecture || head->mount_options ||
        head->repeat > 1) {
        problem->line = checks->line;
        problem_set(
            problem,
            "only covers, standard, cause, lesson and control may come before the first check");
        script_free(checks);
        checks = NULL;
    }
    script_free(head);
    return checks;
}

static bool is_only_one(const struct script *head, const struct script *check,
                        struct problem *problem)
{
    int count = 1;

    for (const struct script *other = head->next; other != check; other = other->next, count++)
        if (strcmp(other->name, check->name) == 0)
            return refuse(problem, "line %d has a check called '%s' too", other->line, other->name);
    return count <= SCRIPTS_MAX ||
           refuse(problem, "a file may have %d checks at most", SCRIPTS_MAX);
}

static struct script *parse_side(const char *text, const char *file, const char *name,
                                 bool nfs_side, struct problem *problem)
{
    struct script *head = script_new(file, name);
    struct script *last = head;
    bool sound = true;

    for (int number = 1; sound && *text; number++) {
        size_t length = strcspn(text, "\n");
        char *line = must(strndup(text, length));
        const char *prose;
        const struct verb *verb = find_prose(line, &prose);
        bool begins_check = verb && verb->role == ROLE_CHECK;

        if (begins_check) {
            sound = last == head || is_complete(last, problem);
            last = last->next = script_new(file, name);
            last->line = number;
        }
        last->nfs_side = nfs_side;
        sound = sound && script_add_line(last, line, number, problem) &&
                (!begins_check || is_only_one(head, last, problem));
        text += length + (text[length] == '\n');
        free(line);
    }
    if (sound && is_complete(last, problem))
        return head->next ? share_headings(head, problem) : head;
    script_free(head);
    return NULL;
}

/* Each side is parsed apart, as a call that fails on one changes what may follow it there. */
struct script *script_parse(const char *text, const char *file, const char *name,
                            struct problem *problem)
{
    struct script *scripts = parse_side(text, file, name, false, problem);
    bool both = false;

    for (const struct script *script = scripts; script; script = script->next)
        both |= script->both;
    if (!both)
        return scripts;

    struct script *twins = parse_side(text, file, name, true, problem);
    if (!twins) {
        script_free(scripts);
        return NULL;
    }
    for (struct script *script = scripts; script && twins; script = script->next) {
        struct script *twin = twins;

        twins = twin->next;
        twin->next = NULL;
        if (script->both)
            script->nfs_twin = twin;
        else
            script_free(twin);
    }
    return scripts;
}

char *script_name_of(const char *path)
{
    const char *name = text_last_name(path);
    size_t digits = strspn(name, "0123456789");

    if (digits > 0 && name[digits] == '-')
        name += digits + 1;

    const char *dot = strrchr(name, '.');
    return must(dot && dot > name ? strndup(name, dot - name) : strdup(name));
}

struct script *script_load(const char *path)
{
    struct problem problem;
    char *text = source_read(path, &problem);
    char *name = script_name_of(path);
    struct script *script = text ? script_parse(text, path, name, &problem) : NULL;

    if (!script)
        problem_report(&problem, path);
    else
        script->text = must(strdup(text));
    FREE_ALL(name, text);
    return script;
}
