#include "script/run/hidden_names.h"

#include "script/parse/argument.h"

#include <string.h>

void hidden_names_note(struct hidden_names *names, const struct event_list *events)
{
    for (const struct event *event = events->items; event < events->items + events->count;
         event++) {
        if (event->type != EVENT_HIDE)
            continue;

        size_t slot = names->count++ % HIDDEN_NAMES_MAX;
        snprintf(names->items[slot].was, TEXT_SIZE, "%s", text_last_name(event->old_path));
        snprintf(names->items[slot].name, TEXT_SIZE, "%s", text_last_name(event->path));
    }
}

/* The text can hold NULs, and has one after it. */
static void replace_all(char text[TEXT_SIZE], int64_t *length, const char *old, const char *new)
{
    size_t old_length = strlen(old);
    size_t new_length = strlen(new);

    for (char *at = text; (at = memmem(at, text + *length - at, old, old_length));) {
        size_t tail = text + *length - at - old_length;
        size_t total = *length - old_length + new_length;

        if (total >= TEXT_SIZE)
            return;
        memmove(at + new_length, at + old_length, tail + 1);
        at = mempcpy(at, new, new_length);
        *length = (int64_t)total;
    }
}

static void fill_in(const struct hidden_names *names, char text[TEXT_SIZE], int64_t *length)
{
    for (size_t age = 1; age <= names->count && age <= HIDDEN_NAMES_MAX; age++) {
        size_t slot = (names->count - age) % HIDDEN_NAMES_MAX;
        char written[TEXT_SIZE + sizeof(".nfs()")];

        snprintf(written, sizeof(written), ".nfs(%s)", names->items[slot].was);
        replace_all(text, length, written, names->items[slot].name);
    }
}

void hidden_names_fill_in(const struct hidden_names *names, struct step *step)
{
    struct alternative *wanted = step->wanted.alternatives;
    struct parameter parameter;

    for (size_t i = 0; verb_parameter(step->verb, i, &parameter); i++)
        if (parameter.type == ARGUMENT_PATH)
            fill_in(names, step->arguments[i].text, &step->arguments[i].number);
    for (size_t i = 0; i < step->wanted.count; i++)
        if (wanted[i].kind == EXPECT_TEXT)
            fill_in(names, wanted[i].text, &wanted[i].number);
}
