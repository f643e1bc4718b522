/* A kind of finding, as users know it. docs/audit.md gives each one's rule in words. */
#pragma once

/* What a run makes fail. */
enum failure {
    FAIL_NOTHING,
    FAIL_CLOSE,     /* with EIO */
    FAIL_SYNC,      /* likewise */
    FAIL_INTERRUPT, /* a close, with EINTR */
};

enum reported {
    REPORTED_ALWAYS,
    REPORTED_HERE,     /* with --here, or on request */
    REPORTED_IF_ASKED, /* ordinary programs raise it */
};

struct kind {
    const char *name, *title; /* the title is for --help */
    const char *fix, *lesson; /* printed under each finding: advice, and the name of a lesson */
    enum reported reported;
    enum failure failure; /* it is looked for in the runs that fail this */
};
