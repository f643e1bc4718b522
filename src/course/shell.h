/* A script that is written as it runs. Each line is kept with the result that it really had. */
#pragma once

#include "base/lines.h"
#include "course/transcript.h"
#include "script/run/place.h"

struct shell {
    struct place place; /* without a directory, it is opened at the first call */
    struct transcript transcript;
    struct picture picture;
    struct script *script;
    struct workspace workspace;
    struct runner runner;
    bool started;
    bool refused;       /* some line could not be carried out */
    struct lines lines; /* as they would be saved */
    int status;         /* an exit_status; EXIT_TROUBLE ends the session */
};

/* Both report any failure. A shell that could not open is closed all the same. */
bool shell_open(struct shell *shell, const char *directory);
int shell_close(struct shell *shell);

/* Runs a line and shows what happened. Both return false having said what is wrong. */
bool shell_run_line(struct shell *shell, const char *line);
bool shell_save(const struct shell *shell, const char *path);
