#include "run/steps.h"

#include "run/call_text.h"
#include "run/json.h"
#include "run/tables.h"
#include "tracer/front.h"
#include "view/colour.h"
#include "view/pause.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#define INDENT 5

void steps_start(struct steps *steps)
{
    mount_events_start(&steps->mounts);
}

void steps_clear(struct steps *steps)
{
    mount_events_clear(&steps->mounts);
    sources_clear(&steps->sources);
    drawing_clear(&steps->drawing);
}

void steps_before(struct steps *steps, struct call *call)
{
    mount_events_prepare(&steps->mounts, call);
}

/* The program may be reading the terminal, or have set it up for itself. */
static bool keyboard_is_ours(const struct steps *steps)
{
    int fd = fileno(steps->keyboard);
    struct termios modes;

    FOR_EACH_TASK(task, steps->tasks)
        if (task->call.type == CALL_READ && !task->call.finished && task->call.description &&
            is_our_terminal(task->call.description))
            return false;
    return tcgetpgrp(fd) == getpgrp() && tcgetattr(fd, &modes) == 0 && modes.c_lflag & ICANON &&
           !front_signalled();
}

void steps_pause(struct steps *steps, int columns, const char *prompt)
{
    if (!steps->keyboard || !keyboard_is_ours(steps))
        return;
    front_let_signals_interrupt(true);

    int key = pause_for_enter(steps->keyboard, stdout, columns, prompt);
    front_let_signals_interrupt(false);
    steps->quit = key == 'q' && !ferror(steps->keyboard);
    clearerr(steps->keyboard);
    if (key == 'c' || steps->quit)
        steps->keyboard = NULL;
}

static void print_call(const struct step_text *text)
{
    printf("  %s%s: %s%s %s ", colour(COLOUR_CYAN), format_process(&text->process).text,
           text->call.text, colour(COLOUR_PLAIN), text_sign("→", "->"));
}

static void print_step(struct steps *steps, const struct step_text *text)
{
    const struct frame *frame = text->frame;
    const struct source *source = frame ? sources_find(&steps->sources, frame->file) : NULL;

    if (frame && (frame->file || frame->function) &&
        (!steps->last.frame || steps->last.process.pid != text->process.pid ||
         strcmp(frame_text(frame).text, frame_text(steps->last.frame).text) != 0))
        printf("%s%s%s%s%s\n", colour(COLOUR_BOLD), frame_text(frame).text, colour(COLOUR_PLAIN),
               source ? "  " : "", source ? source_line(source, frame->line).text : "");
    else if (!frame || (!frame->file && !frame->function))
        fputs(steps->last.frame && (steps->last.frame->file || steps->last.frame->function) ? "\n"
                                                                                            : "",
              stdout);
    if (steps->keyboard && keyboard_is_ours(steps)) {
        print_call(text);
        steps_pause(steps,
                    text_width(format_process(&text->process).text) + text_width(text->call.text) +
                        7,
                    "[Enter; c to go on, q to quit]");
    }
    print_call(text);
    printf("%s%s%s\n", colour(text->failed ? COLOUR_RED : COLOUR_GREEN), text->result.text,
           colour(COLOUR_PLAIN));
    steps->last = *text;
}

static void record_step(struct steps *steps, const struct step_text *text,
                        const struct graph *graph)
{
    struct source *source = text->frame && !page_is_full(steps->page)
                                ? sources_find(&steps->sources, text->frame->file)
                                : NULL;
    struct string who = format_process(&text->process);

    if (source && !source->on_page) {
        source->page_index =
            page_add_source(steps->page, text_last_name(source->path), source->text);
        source->on_page = true;
    }
    page_add_frame(steps->page, &(struct page_frame){.source = source ? source->page_index : 0,
                                                     .line = source ? text->frame->line : 0,
                                                     .who = who.text,
                                                     .call = text->call.text,
                                                     .result = text->result.text,
                                                     .failed = text->failed,
                                                     .graph = graph});
    if (!source && text->frame && (text->frame->file || text->frame->function))
        page_add_text(steps->page, 0, PAGE_NOTE, frame_text(text->frame).text);
}

static void note(struct steps *steps, const char *line)
{
    if (!steps->json)
        printf("%*s%s%s %s%s\n", INDENT, "", colour(COLOUR_YELLOW), text_sign("│", "|"), line,
               colour(COLOUR_PLAIN));
    if (steps->page)
        page_add_text(steps->page, 0, PAGE_NOTE, line);
}

static void tell_of_repeats(struct steps *steps)
{
    if (steps->folding.left_out)
        note(steps, format_string("and %s of the same kinds",
                                  format_count(steps->folding.left_out, "more call").text)
                        .text);
    steps->folding.left_out = 0;
}

/* The notes are cleared. */
static void show(struct steps *steps, const struct step_text *text, const struct task *task,
                 struct lines *notes)
{
    struct snapshot snapshot = {0};
    bool drawn = !steps->json || (steps->page && !page_is_full(steps->page));

    tell_of_repeats(steps);
    if (drawn && !tables_to_snapshot(&snapshot, steps->tasks, task, steps->folder))
        lines_add(notes, "only %d descriptors and mappings are drawn", TABLES_HOLDERS_MAX);

    struct graph graph = graph_build(snapshot.inodes, snapshot.inode_count);
    if (!steps->json)
        print_step(steps, text);
    if (steps->page)
        record_step(steps, text, &graph);
    for (size_t i = 0; i < notes->count; i++)
        note(steps, notes->items[i]);
    if (!steps->json && graph.node_count && drawing_update(&steps->drawing, &graph, true))
        drawing_print(stdout, &steps->drawing, INDENT);
    fflush(stdout);
    graph_free(&graph);
    snapshot_clear(&snapshot);
    lines_clear(notes);
}

/* The first exec is made by our own code. */
static struct step_text text_of(const struct steps *steps, struct call *call)
{
    return (struct step_text){
        task_identity(call->task),
        steps->has_begun ? stack_own_frame(origin_stack(call_own_origin(call))) : NULL,
        call_text(call), call_result_text(call), !call->finished || call->result < 0};
}

static bool searches_path(struct call *call)
{
    const struct stack *stack = origin_stack(call->origin);

    return call->type == CALL_EXEC && call->result == -ENOENT && stack->count > 1 &&
           stack->frames[1]->is_runtime &&
           fnmatch("exec[lv]", stack->frames[1]->function ?: "", 0) != 0;
}

/* Mistakes with descriptors that the result alone does not explain. */
static void explain_mistake(const struct steps *steps, const struct call *call, struct lines *notes)
{
    const struct traced_description *used = call->description;
    bool reads = call->type == CALL_READ;

    if (call->result == -EBADF && used && (reads || call->type == CALL_WRITE) &&
        (used->flags & O_ACCMODE) == (reads ? O_WRONLY : O_RDONLY))
        lines_add(notes, "fd %d is %s, which is not open for %s", call->fd,
                  description_text(used, steps->folder).text, reads ? "reading" : "writing");
    if (strcmp(call_name(call), "dup2") != 0 || !call->closed_count || call->fd > STDERR_FILENO)
        return;

    const struct descriptor *lost = call->closed;
    if (lost->fd > STDERR_FILENO && lost->made && !lost->used)
        lines_add(notes, "dup2(from, to) closes its second argument, which was %s",
                  description_text(lost->description, steps->folder).text);
}

static void add_remarks(struct steps *steps, const struct call *call, const struct step_text *text,
                        struct lines *notes)
{
    const struct descriptor *slot = table_slot(call->task->table, call->fd);
    const struct frame *closed = slot ? stack_own_frame(origin_stack(slot->closed)) : NULL;

    if (call->result == -EBADF && closed && closed->file && !slot->description)
        lines_add(notes, "fd %d was closed before, at %s", call->fd, frame_text(closed).text);
    explain_mistake(steps, call, notes);
    for (size_t i = 0; i < call->lost_count && call->type != CALL_EXIT; i++)
        lines_add(notes, "this also drops its %s", event_lock_text(&call->lost[i].span).text);
    if (text->frame && !text->frame->file && !steps->told_of_lines && !steps->last.frame)
        lines_add(notes, "%s has no source lines; compiling with -g gives them",
                  format_escaped(text->frame->module).text);
    steps->told_of_lines |= text->frame != NULL;
}

/* Of a search of PATH only the last try is shown, whether that succeeds or not. */
static void take_step(struct steps *steps, struct call *call, struct lines *notes)
{
    struct step_text text = text_of(steps, call);
    struct step_text *held = &steps->failed_execs[text.process.pid % SEARCHES_MAX];

    if (held->process.pid == text.process.pid && call->type != CALL_EXEC) {
        struct lines why = {0};

        lines_add(&why, "this was the last try in a search of PATH");
        show(steps, held, call->task, &why);
    }
    if (held->process.pid == text.process.pid)
        held->process.pid = 0;
    if (searches_path(call)) {
        *held = text;
        return;
    }
    /* It is told under the name that it had when it made the call. */
    if (call->type == CALL_EXEC && call->origin && steps->has_begun)
        text.process = call->origin->process;
    add_remarks(steps, call, &text, notes);
    show(steps, &text, call->task, notes);
}

void steps_after(struct steps *steps, struct call *call)
{
    struct lines notes = {0};
    bool wanted = call_is_of_interest(call);
    json_t *value = wanted && steps->json ? json_of_call(call) : NULL;
    json_t *events = value ? json_array() : NULL;

    wanted = wanted && (!steps->json || steps->page) && !folding_leaves_out(&steps->folding, call);
    mount_events_collect(&steps->mounts, call, wanted ? &notes : NULL, events);
    if (value && !steps->has_begun) {
        frame_to_json(value, NULL);
        json_array_clear(json_object_get(value, "stack"));
    }
    if (value) {
        json_object_set_new(value, "events", events);
        json_emit(value);
    }
    if (wanted)
        take_step(steps, call, &notes);
    lines_clear(&notes);
    steps->has_begun = true;
}

void steps_blocked(struct steps *steps, struct call *call)
{
    if (call->seen_blocked || !call_is_of_interest(call) || (steps->json && !steps->page))
        return;

    struct step_text text = text_of(steps, call);
    call->seen_blocked = true;
    show(steps, &text, call->task, &(struct lines){0});
}

void steps_say(struct steps *steps, struct lines *lines, enum page_text kind)
{
    tell_of_repeats(steps);
    for (size_t i = 0; i < lines->count; i++) {
        const char *line = lines->items[i];

        if (!steps->json)
            printf("%s%s%s%s\n", i ? "" : "\n",
                   colour(kind == PAGE_FAILURE && *line != ' ' ? COLOUR_RED : COLOUR_PLAIN), line,
                   colour(COLOUR_PLAIN));
        if (steps->page) {
            page_add_text(steps->page, 0, PAGE_NARRATION, line + strspn(line, " "));
            page_add_text(steps->page, 0, PAGE_NARRATION, "");
        }
    }
    fflush(stdout);
    lines_clear(lines);
}
