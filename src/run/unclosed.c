#include "run/unclosed.h"

#include "base/memory.h"
#include "run/call_text.h"
#include "run/json.h"

#include <fcntl.h>
#include <unistd.h>

struct unclosed_place {
    const struct frame *frame;
    int access; /* which tells a pipe's two ends apart */
    bool inherited;
    int64_t count;
    char *text; /* both of the first */
    json_t *json;
};

void unclosed_add(struct unclosed *unclosed, const struct task *task,
                  const struct descriptor *descriptor, const char *folder)
{
    const struct stack *stack = origin_stack(descriptor->made);
    struct unclosed_place place = {stack_own_frame(stack),
                                   descriptor->description->flags & O_ACCMODE,
                                   descriptor->inherited, .count = 1};
    struct process identity = task_identity(task);

    if (descriptor->fd <= STDERR_FILENO || !descriptor->made ||
        descriptor->description->is_housekeeping)
        return;
    for (struct unclosed_place *known = unclosed->places;
         known && known < unclosed->places + unclosed->count; known++) {
        if (known->frame == place.frame && known->access == place.access &&
            known->inherited == place.inherited) {
            known->count++;
            return;
        }
    }
    if (unclosed->count == UNCLOSED_MAX) {
        unclosed->omitted++;
        return;
    }
    place.text = must_format(
        "fd %d of %s, %s, %sfrom %s()%s%s", descriptor->fd, format_process(&identity).text,
        description_text(descriptor->description, folder).text,
        descriptor->inherited ? "inherited, " : "", origin_function(descriptor->made),
        !place.frame        ? ""
        : place.frame->file ? " at "
                            : " in ",
        frame_text(place.frame).text);
    place.json = json_of_place(task, descriptor->made);
    json_set_number(place.json, "fd", descriptor->fd);
    json_set_text(place.json, "path", descriptor->description->file->path);
    json_object_set_new(place.json, "inherited", json_boolean(descriptor->inherited));
    *APPEND(unclosed->places, unclosed->count) = place;
}

void unclosed_to_lines(const struct unclosed *unclosed, struct lines *lines)
{
    if (unclosed->count)
        lines_add(lines, "Never closed:");
    for (size_t i = 0; i < unclosed->count; i++) {
        const struct unclosed_place *place = &unclosed->places[i];

        lines_add(lines, "  %s%s.", place->text,
                  place->count > 1
                      ? text_label("; and %jd more from there", (intmax_t)place->count - 1).text
                      : "");
    }
    if (unclosed->omitted)
        lines_add(lines, "  And %jd more, from other places.", (intmax_t)unclosed->omitted);
}

json_t *unclosed_to_json(const struct unclosed *unclosed)
{
    json_t *list = must(json_array());

    for (size_t i = 0; i < unclosed->count; i++) {
        json_set_number(unclosed->places[i].json, "count", unclosed->places[i].count);
        json_array_append(list, unclosed->places[i].json);
    }
    return list;
}

void unclosed_clear(struct unclosed *unclosed)
{
    for (size_t i = 0; i < unclosed->count; i++) {
        free(unclosed->places[i].text);
        json_decref(unclosed->places[i].json);
    }
    free(unclosed->places);
    *unclosed = (struct unclosed){0};
}
