#include "run/session.h"

#include "base/clock.h"
#include "base/exit_status.h"
#include "base/memory.h"
#include "base/output.h"
#include "base/process.h"
#include "base/report.h"
#include "client/scratch.h"
#include "course/template.h"
#include "run/call_text.h"
#include "run/hang.h"
#include "run/json.h"
#include "run/steps.h"
#include "run/unclosed.h"
#include "tracer/front.h"
#include "tracer/tracer.h"

#include <sys/wait.h>
#include <unistd.h>

#define QUIET_MS 100
#define OUTLIVING_NS (2 * NS_PER_S) /* how long those that outlive the command are followed */

struct session {
    const struct session_options *options;
    struct tracer tracer;
    struct steps steps;
    struct unclosed unclosed;
    bool hung;
};

static void before(void *context, struct call *call)
{
    steps_before(&((struct session *)context)->steps, call);
}

static void after(void *context, struct call *call)
{
    struct session *session = context;

    /* The program has its own copy of standard output by now, and we write beside its errors. */
    if (!session->steps.has_begun && !session->options->json)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    steps_after(&session->steps, call);
    for (size_t i = 0; i < call->closed_count && call->type == CALL_EXIT; i++)
        unclosed_add(&session->unclosed, call->task, &call->closed[i], session->steps.folder);
}

static void look_for_hang(struct session *session)
{
    size_t count;
    struct wait *waits = waits_find_hang(&session->tracer.tasks, &count);

    if (!waits)
        return;

    struct hang hang = hang_explain(waits, count, session->steps.folder);
    if (session->options->json)
        json_emit(
            json_pack("{ss sO sO}", "event", "hang", "waits", hang.waits, "blame", hang.blame));
    steps_say(&session->steps, &hang.lines, PAGE_FAILURE);
    steps_pause(&session->steps, 0, "[Enter ends the program]");
    session->hung = true;
    hang_clear(&hang);
    free(waits);
}

static void follow(struct session *session)
{
    struct tracer *tracer = &session->tracer;
    int64_t outlived_ns = 0;

    while (tracer_is_watching(tracer) && !session->steps.quit && !session->hung &&
           outlived_ns < OUTLIVING_NS && !ferror(stdout)) {
        int64_t start = clock_now_ns();
        bool had_ended = !tracer->command, busy = tracer_step(tracer, QUIET_MS, -1);

        if (had_ended && !(busy && session->steps.keyboard))
            outlived_ns += clock_now_ns() - start;
        if (busy)
            continue;
        FOR_EACH_TASK(task, &tracer->tasks)
            if (task->call.syscall && process_sleeps(task->tid) >= 0)
                steps_blocked(&session->steps, &task->call);
        look_for_hang(session);
    }
}

static int count_processes(const struct tasks *tasks)
{
    int processes = 0;

    FOR_EACH_TASK(task, tasks)
        processes += task->tid == task->process->pid;
    return processes;
}

static int conclude(struct session *session)
{
    const struct tracer *tracer = &session->tracer;
    bool cut_short = session->hung || session->steps.quit || ferror(stdout);
    bool ended = !tracer->command;
    int left = count_processes(&tracer->tasks), status = tracer->status;
    struct lines lines = {0};

    if (cut_short)
        tracer_kill(&session->tracer);
    if (!session->steps.quit)
        unclosed_to_lines(&session->unclosed, &lines);
    if (!cut_short && !left && !session->unclosed.count)
        lines_add(&lines, "It closed every descriptor above 2 that it made.");
    if (ended)
        lines_add(&lines, "The program %s.", wait_status_text(status).text);
    if (cut_short)
        lines_add(&lines, "lastclose ended %s.", ended ? "what was left of it" : "the program");
    else if (left)
        lines_add(&lines, "%d of its processes %s on, and no more is shown.", left,
                  left == 1 ? "goes" : "go");
    steps_say(&session->steps, &lines, PAGE_NARRATION);
    if (session->options->json)
        json_emit(json_pack(
            "{ss so so sb si so}", "event", "end", "exit_status",
            ended && WIFEXITED(status) ? json_integer(WEXITSTATUS(status)) : json_null(), "signal",
            ended && WIFSIGNALED(status) ? json_integer(WTERMSIG(status)) : json_null(), "hung",
            session->hung, "still_running", cut_short ? 0 : left, "never_closed",
            unclosed_to_json(&session->unclosed)));
    return cut_short || status != 0 ? EXIT_FOUND : EXIT_WELL;
}

static int trace(struct session *session, const char *directory)
{
    const struct session_options *options = session->options;
    struct launch launch = {
        .argv = options->argv,
        .streams = {STDIN_FILENO, options->json ? STDERR_FILENO : STDOUT_FILENO, STDERR_FILENO},
        .directory = directory,
        .groups = GROUP_ALL};
    char *here = getcwd(NULL, 0);
    FILE *keyboard = options->pausing ? fopen("/dev/tty", "re") : NULL;
    int status = EXIT_TROUBLE;

    session->steps.tasks = &session->tracer.tasks;
    session->steps.folder = directory ?: here ?: "";
    session->steps.json = options->json;
    session->steps.keyboard = keyboard;
    steps_start(&session->steps);
    session->tracer.tasks.locates_opens = session->steps.mounts.count > 0;
    if (tracer_start(&session->tracer, &launch)) {
        follow(session);
        status = conclude(session);
    } else if (launch.refusal) {
        report("cannot follow %s: %s", options->argv[0], launch_describe_refusal(&launch));
    }
    steps_clear(&session->steps);
    unclosed_clear(&session->unclosed);
    if (keyboard)
        fclose(keyboard);
    free(here);
    return status;
}

static int trace_in_place(struct session *session)
{
    struct scratch scratch;

    if (!session->options->mount_options)
        return trace(session, NULL);
    if (!scratch_mount(&scratch, session->options->mount_options, false))
        return EXIT_TROUBLE;

    int status = trace(session, scratch.point);
    return scratch_unmount(&scratch) ? status : EXIT_TROUBLE;
}

static int trace_to_page(struct session *session, const char *path)
{
    struct page_template template = {0};
    struct page page;
    struct output output;
    int status = EXIT_TROUBLE;

    page_start(&page);
    page.title = session->options->argv[0];
    page.pids = true;
    session->steps.page = &page;
    if (output_is_possible(path) && template_load(&template))
        status = trace_in_place(session);
    if (status != EXIT_TROUBLE) {
        bool begun = output_begin(&output, path);

        if (begun)
            page_print(output.file, &page, &template);
        status = begun && output_finish(&output) ? status : EXIT_TROUBLE;
    }
    session->steps.page = NULL;
    template_clear(&template);
    page_clear(&page);
    return status;
}

int session_run(const struct session_options *options)
{
    static struct session session;

    session =
        (struct session){options, .tracer = {{&session, before, after, NULL}, .ordered = true}};
    front_start();
    return tracer_finish(&session.tracer, options->page ? trace_to_page(&session, options->page)
                                                        : trace_in_place(&session));
}
