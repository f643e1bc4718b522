/* A lesson's questions, put to a student: the answer first, then the real call, then the mark. */
#pragma once

#include "base/json.h"
#include "course/transcript.h"

/* A zeroed one has asked nothing. */
struct quiz {
    int asked, right;
    char *answer;      /* to the call that is being made; NULL if none was given */
    json_t *questions; /* as in docs/json.md */
    bool explaining;   /* the last call was a question */
    bool stopped;      /* by Ctrl-D, with a question unanswered */
    bool broken;       /* the answers could not be read, which has been reported */
};

/* Reads an answer from standard input. Returns false if the student stops. */
bool quiz_ask(struct quiz *quiz, struct transcript *transcript, const struct runner *runner,
              const struct step *step);

/* For every step. Returns false for a question that was not answered rightly. */
bool quiz_mark(struct quiz *quiz, const struct transcript *transcript, const struct runner *runner,
               const struct outcome *outcome);

void quiz_print_score(const struct quiz *quiz, const struct script *script, bool json);
void quiz_clear(struct quiz *quiz);
