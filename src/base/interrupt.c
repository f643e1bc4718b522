#include "base/interrupt.h"

#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t pending;

static void note(int signal)
{
    pending = signal;
}

void interrupt_catch(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction noting = {.sa_handler = note, .sa_flags = SA_RESETHAND};

    for (size_t i = 0; i < sizeof(signals) / sizeof(signals[0]); i++) {
        struct sigaction before;

        if (sigaction(signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(signals[i], &noting, NULL);
    }
}

int interrupt_pending(void)
{
    return pending;
}

void interrupt_clear(void)
{
    pending = 0;
    interrupt_catch();
}

void interrupt_deliver(void)
{
    if (pending) {
        fflush(stdout);
        raise(pending);
    }
}
