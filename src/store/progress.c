#include "store/progress.h"

#include "base/clock.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <termios.h>
#include <unistd.h>

#define QUIET_NS (500 * NS_PER_MS)
#define REDRAW_NS (100 * NS_PER_MS)
#define STEP 1024 /* of work, between looks at the clock */
#define ERASE "\r\033[K"

static const int ending_signals[] = {SIGINT, SIGQUIT, SIGTERM};

static bool wanted;
static bool shown;
static int64_t due_ns;
static struct {
    const char *verb;
    int64_t total;
    int64_t done;
    int64_t next_look;
} stage;

/* With TOSTOP, writing would stop a job that is in the background. */
static bool can_draw(void)
{
    const char *type = getenv("TERM");
    struct termios modes;

    return tcgetattr(STDERR_FILENO, &modes) == 0 && !(modes.c_lflag & TOSTOP) &&
           !(type && strcmp(type, "dumb") == 0);
}

static void put(const char *text)
{
    if (write(STDERR_FILENO, text, strlen(text)) < 0)
        wanted = false;
}

static void erase_and_end(int number)
{
    put(ERASE);
    signal(number, SIG_DFL);
    raise(number);
}

/* A signal that is ignored stays so. */
static void swap_handlers(void (*from)(int), void (*to)(int))
{
    for (size_t i = 0; i < sizeof(ending_signals) / sizeof(ending_signals[0]); i++) {
        struct sigaction now;

        if (sigaction(ending_signals[i], NULL, &now) == 0 && now.sa_handler == from)
            signal(ending_signals[i], to);
    }
}

static void draw(void)
{
    struct winsize window = {0};
    char line[80];
    size_t room = sizeof(line);

    /* A line that wrapped could not be erased. */
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0)
        room = MIN(room, strlen(ERASE) + window.ws_col);
    if (!shown)
        swap_handlers(SIG_DFL, erase_and_end);
    shown = true;
    if (snprintf(line, room, ERASE "%s: %s the image: %d%%", program_invocation_short_name,
                 stage.verb, (int)MIN(99, 100 * stage.done / MAX(stage.total, 1))) > 0)
        put(line);
}

void progress_begin(void)
{
    wanted = can_draw();
    due_ns = clock_now_ns() + QUIET_NS;
}

void progress_stage(const char *verb, int64_t total)
{
    stage.verb = verb;
    stage.total = total;
    stage.done = stage.next_look = 0;
}

void progress_advance(int64_t amount)
{
    stage.done += amount;
    if (!wanted || stage.done < stage.next_look)
        return;
    stage.next_look = stage.done + STEP;
    if (clock_now_ns() < due_ns)
        return;
    due_ns = clock_now_ns() + REDRAW_NS;
    draw();
}

void progress_end(void)
{
    if (shown) {
        put(ERASE);
        swap_handlers(erase_and_end, SIG_DFL);
    }
    wanted = shown = false;
}

void progress_erase_line(void)
{
    if (can_draw())
        put(ERASE);
}
