/* Standard input, for a command that is run many times: each repeat gets what the first run got. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct input {
    int copy;    /* what repeat runs read, or -1 for nothing */
    off_t start; /* where they start in it */
    pid_t relay; /* copies a pipe as the first run reads it */
    int relayed;
};

/* Both give the descriptor for the command, which is -1 for /dev/null. */
int input_for_first_run(struct input *input);
int input_for_repeat(const struct input *input);

/* After the first run. Returns false, having said so, if there was too much to keep. */
bool input_finish(struct input *input);
