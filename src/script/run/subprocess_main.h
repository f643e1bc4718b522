/* Inside a subprocess: take a request, make the call, send the reply. */
#pragma once

#include "script/parse/step.h"

struct request {
    char verb[NAME_SIZE]; /* by name, because addresses change at exec */
    enum context context;
    bool measure; /* call statfs() the moment the call returns */
    struct argument arguments[ARGUMENTS_MAX];
};

_Noreturn void subprocess_main(const char *name, const char *directory, int control);

/* Carries on after the exec verb. */
_Noreturn void subprocess_resume(const char *name);
