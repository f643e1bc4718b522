#include "check/as_c_steps.h"

#include "base/memory.h"
#include "base/report.h"
#include "check/as_c_calls.h"
#include "check/as_c_text.h"
#include "check/control.h"
#include "check/space.h"
#include "script/parse/argument.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

struct writer {
    FILE *out;
    const struct script *check;
    bool turns;
    bool started[PROCESSES_MAX];
    bool busy[PROCESSES_MAX];
    uint32_t caught[PROCESSES_MAX]; /* a bit for each signal */
    bool release_pending;           /* the latest change may have been a last close */
    int64_t space;                  /* what the latest df wanted */
    int64_t largest_space;
};

static bool is_left_waiting(const struct step *step)
{
    return step->background || expectation_has(&step->wanted, EXPECT_BLOCKS);
}

bool c_steps_take_turns(const struct script *check)
{
    for (size_t i = 0; i < check->step_count; i++) {
        const struct step *step = check->steps[i];
        enum verb_role role = step->verb->role;

        if (role == ROLE_EXEC || role == ROLE_EXIT || role == ROLE_KILL || is_left_waiting(step))
            return true;
    }
    return check->scope.process_names.count > 1;
}

/* What about the step cannot be written in C, to follow its verb in a message; or NULL. */
static const char *find_obstacle(const struct writer *writer, const struct step *step)
{
    const struct expectation *wanted = &step->wanted;
    enum verb_role role = step->verb->role;
    struct parameter parameter;

    if (role == ROLE_DF)
        return wanted->count == 1 && expectation_has(wanted, EXPECT_NUMBER)
                   ? NULL
                   : " unless it expects one size";
    if (role != ROLE_AWAIT && role != ROLE_EXIT && !c_call_is_known(step->verb))
        return "";
    if (step->context != CONTEXT_MAIN)
        return " in a thread or a handler";
    if (expectation_has(wanted, EXPECT_UNKNOWN) || expectation_has(wanted, EXPECT_SIGNAL) ||
        (role == ROLE_AWAIT && is_left_waiting(step)))
        return " with that expected result";
    if (step->form.verb->gives == NAME_FD &&
        (expectation_has(wanted, EXPECT_NUMBER) || expectation_has(wanted, EXPECT_PAIR)))
        return " that expects a descriptor's number";
    for (size_t i = 0; verb_parameter(step->verb, i, &parameter); i++)
        if (parameter.type == ARGUMENT_FD && step->arguments[i].name < 0)
            return " on a descriptor that is given by number";
    if (c_call_borrows(step) && writer->busy[step->arguments[0].name])
        return " on a process that is in a call";
    return NULL;
}

static void begin_line(const struct writer *writer, int process)
{
    fputs("    ", writer->out);
    if (writer->turns)
        fprintf(writer->out, "IN(%s) ", c_process(&writer->check->scope, process).text);
}

/* A line that MAIN carries out about a process, whose name goes in brackets after `before`. */
static void write_main_line(const struct writer *writer, const char *before, int process,
                            const char *after)
{
    begin_line(writer, -1);
    fprintf(writer->out, "%s(%s)%s;\n", before, c_process(&writer->check->scope, process).text,
            after);
}

static void write_alternative(FILE *out, const struct alternative *wanted, bool octal)
{
    if (wanted->kind == EXPECT_NUMBER) {
        fprintf(out, octal ? "returns(%#" PRIo64 ")" : "returns(%" PRId64 ")", wanted->number);
    } else if (wanted->kind == EXPECT_ERRNO) {
        fprintf(out, "fails(%s)", text_errno((int)wanted->number).text);
    } else if (wanted->kind == EXPECT_TEXT) {
        fputs("reads(", out);
        c_print_string(out, wanted->text, wanted->number);
        fputc(')', out);
    } else {
        fputs(wanted->kind == EXPECT_ANY ? "1" : "succeeds()", out);
    }
}

static void write_wanted(FILE *out, const struct step *step)
{
    bool tmpfile = step->verb == &verb_open && (step->arguments[1].number & O_TMPFILE) == O_TMPFILE;

    if (!step->wanted.count)
        fputs("succeeds()", out);
    for (size_t i = 0; i < step->wanted.count; i++) {
        fputs(i ? " || " : "", out);
        write_alternative(out, &step->wanted.alternatives[i], step->form.octal);
    }
    if (tmpfile || step->verb->unsupported)
        fprintf(out, " || unsupported(%s)",
                tmpfile ? "EISDIR" : text_errno(step->verb->unsupported).text);
}

static const char *choose_macro(const struct writer *writer, const struct step *step)
{
    if (is_left_waiting(step))
        return step->background ? "START" : "BLOCKS";
    if (!writer->release_pending || step->verb->role != ROLE_CALL || step->verb->may_release)
        return "WANT";
    return step->verb->read_only ? "SOON" : "RETRY";
}

static void write_call(const struct writer *writer, size_t index)
{
    const struct step *step = writer->check->steps[index];
    const struct argument *borrowed = c_call_borrows(step);
    FILE *out = writer->out;

    if (borrowed) {
        begin_line(writer, step->arguments[0].name);
        fprintf(out, "shared->lent = %s;\n",
                c_variable(&writer->check->scope, borrowed->name, NAME_FD).text);
    }
    begin_line(writer, step->process);
    fprintf(out, "%s(", choose_macro(writer, step));
    c_call_print(out, writer->check, index);
    if (!is_left_waiting(step)) {
        fputs(", ", out);
        write_wanted(out, step);
    }
    fputs(");\n", out);
    if (is_left_waiting(step) && !step->background)
        write_main_line(writer, "wait_until_asleep", step->process, "");
}

static void write_df(struct writer *writer, const struct step *step)
{
    int64_t wanted = step->wanted.alternatives[0].number;

    writer->largest_space = MAX(writer->largest_space, wanted);
    begin_line(writer, -1);
    fprintf(writer->out, "want_space(%" PRId64 ", %" PRId64 ", __LINE__);\n",
            wanted - writer->space, space_slack(writer->largest_space));
    writer->space = wanted;
}

/* Follows what the step does to the processes, and waits for one that it ends. */
static void follow_step(struct writer *writer, const struct step *step)
{
    const struct argument *arguments = step->arguments;
    enum verb_role role = step->verb->role;

    if (step->process >= 0)
        writer->busy[step->process] = is_left_waiting(step);
    if (role == ROLE_FORK) {
        writer->started[arguments[0].name] = true;
        writer->caught[arguments[0].name] = writer->caught[step->process];
    } else if (role == ROLE_CATCH) {
        writer->caught[step->process] |= 1U << arguments[0].number;
    } else if (role == ROLE_EXEC && expectation_allows_success(&step->wanted)) {
        writer->caught[step->process] = 0;
    } else if (role == ROLE_EXIT) {
        write_main_line(writer, "wait_for_end", step->process, "");
    } else if (role == ROLE_KILL &&
               !(writer->caught[arguments[0].name] & 1U << arguments[1].number)) {
        write_main_line(writer, "wait_for_end", arguments[0].name, "");
    }
    writer->release_pending =
        step->verb->may_release || (writer->release_pending && step->verb->read_only);
}

static void write_step(struct writer *writer, size_t index)
{
    const struct step *step = writer->check->steps[index];

    if (writer->turns && step->process >= 0 && !writer->started[step->process]) {
        write_main_line(writer, "WANT(fork_as", step->process, ", succeeds())");
        writer->started[step->process] = true;
    }
    if (step->verb->role == ROLE_DF) {
        write_df(writer, step);
    } else if (step->verb->role == ROLE_EXIT) {
        begin_line(writer, step->process);
        fputs("end_turn(), _exit(0);\n", writer->out);
    } else if (step->verb->role == ROLE_AWAIT) {
        begin_line(writer, step->process);
        fputs("AWAIT(", writer->out);
        write_wanted(writer->out, step);
        fputs(");\n", writer->out);
    } else {
        write_call(writer, index);
    }
    follow_step(writer, step);
}

static void write_start(const struct writer *writer)
{
    const struct script *check = writer->check;
    const struct scope *scope = &check->scope;

    fputs("\nstatic void check(void)\n{\n", writer->out);
    for (int name = 0; name < scope->names.count; name++) {
        if (c_variable_exists(check, name, NAME_FD))
            fprintf(writer->out, "    int %s = -1;\n", c_variable(scope, name, NAME_FD).text);
        if (c_variable_exists(check, name, NAME_MAP))
            fprintf(writer->out, "    char *%s = NULL;\n", c_variable(scope, name, NAME_MAP).text);
    }
    fputs(scope->names.count ? "\n" : "", writer->out);
    for (size_t i = 0; i < check->step_count; i++) {
        if (check->steps[i]->verb->role == ROLE_DF) {
            begin_line(writer, -1);
            fputs("used_before = used_space(shared->top);\n", writer->out);
            return;
        }
    }
}

static bool write_steps(struct writer *writer)
{
    const struct script *check = writer->check;
    size_t setup = check_setup_steps(check);
    bool has_called = false;

    for (size_t i = 0; i < check->step_count; i++) {
        const struct step *step = check->steps[i];

        if (i == setup)
            fputs("    set_up = 1; /* what follows is under test */\n", writer->out);
        if (verb_takes_prose(step->verb) || step->verb->role == ROLE_EVENTS)
            continue;

        const char *obstacle = find_obstacle(writer, step);
        if (obstacle) {
            report("%s:%d: --as-c has no C for '%s'%s", check->file, step->line, step->verb->name,
                   obstacle);
            return false;
        }
        write_step(writer, i);
        has_called = true;
    }
    if (!has_called)
        report("%s: --as-c needs a check that makes a call", check->file);
    return has_called;
}

char *c_steps_write(const struct script *check)
{
    char *text = NULL;
    size_t size;
    struct writer writer = {.out = must(open_memstream(&text, &size)),
                            .check = check,
                            .turns = c_steps_take_turns(check)};

    write_start(&writer);

    bool written = write_steps(&writer);
    if (writer.turns)
        fputs("    IN(MAIN) return;\n    for (;;)\n        pause(); /* and hold everything */\n",
              writer.out);
    fputs("}\n", writer.out);
    fclose(writer.out);
    if (written)
        return must(text);
    free(text);
    return NULL;
}
