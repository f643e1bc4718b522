#include "script/run/subprocess_main.h"

#include "script/verbs/calls.h"
#include "script/verbs/table.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* The current call is global so that a signal handler can make it. */
static struct request request;
static struct reply reply;

static void set_result(int64_t value)
{
    reply.kind = value < 0 ? REPLY_FAILED : REPLY_RETURNED;
    reply.value = value < 0 ? errno : value;
}

/* Also a signal handler. The signal is raised from a known place, so any call is safe there. */
static void make_call(int signal __attribute__((unused)))
{
    for (const struct verb *verb = NULL; (verb = verb_next(verb));)
        if (strcmp(verb->name, request.verb) == 0)
            set_result(verb->call(request.arguments, &reply));
}

static void *call_in_thread(void *unused)
{
    make_call(0);
    return unused;
}

static void serve_request(void)
{
    pthread_t thread;

    if (request.context == CONTEXT_MAIN) {
        make_call(0);
    } else if (request.context == CONTEXT_HANDLER) {
        sigaction(SIGRTMIN, &(struct sigaction){.sa_handler = make_call}, NULL);
        raise(SIGRTMIN);
    } else if ((errno = pthread_create(&thread, NULL, call_in_thread, NULL)) == 0) {
        pthread_join(thread, NULL);
    } else {
        set_result(-1);
    }
    if (request.measure)
        reply.used_bytes = verb_df.call(NULL, &(struct reply){0});
    if (call_passed_fd >= 0)
        close(call_passed_fd);
}

/* Starts by sending the reply that is owed for the start, or for the exec. */
static _Noreturn void serve(int64_t first_result)
{
    set_result(first_result);
    for (;;) {
        message_send(SUBPROCESS_CONTROL_FD, &reply, sizeof(reply), -1);
        if (TEMP_FAILURE_RETRY(message_receive(SUBPROCESS_CONTROL_FD, &request, sizeof(request),
                                               &call_passed_fd)) != sizeof(request))
            break;
        reply = (struct reply){0};
        serve_request();
    }
    verb_remove_folder.call(NULL, &reply);
    _exit(0);
}

/* A script starts from the defaults, whatever our parent ignored or a sanitizer catches. */
static void reset_signals(void)
{
    sigset_t none;

    for (int number = 1; number <= SIGSYS; number++)
        signal(number, SIG_DFL);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

/*
 * Leaves 0, 1 and 2 open, so that the first open gives 3. They are an anonymous file, not
 * /dev/null or our terminal, which a script could otherwise fchmod.
 */
static bool arrange_descriptors(int control)
{
    if (dup2(control, SUBPROCESS_CONTROL_FD) < 0 || fcntl(SUBPROCESS_CONTROL_FD, F_SETFD, 0) != 0)
        return false;
    for (int fd = 0; fd < SUBPROCESS_CONTROL_FD; fd++)
        close(fd);
    closefrom(SUBPROCESS_CONTROL_FD + 1);
    return memfd_create(SUBPROCESS_STREAMS, 0) == 0 && dup(0) == 1 && dup(0) == 2;
}

static int64_t enter(const char *directory)
{
    int top = chdir(directory) == 0 ? open(".", O_PATH) : -1;

    return top < 0 ? -1 : call_finish(top, dup2(top, SUBPROCESS_TOP_FD) < 0 ? -1 : 0);
}

void subprocess_main(const char *name, const char *directory, int control)
{
    setsid(); /* Ctrl-C is for lastclose, which then ends us */
    reset_signals();
    umask(022);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    prctl(PR_SET_NAME, name);
    if (!arrange_descriptors(control))
        _exit(2);
    serve(enter(directory));
}

void subprocess_resume(const char *name)
{
    reset_signals();
    prctl(PR_SET_NAME, name);
    serve(0);
}
