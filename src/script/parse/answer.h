/* A student's prediction of a call's result, against what really happened. */
#pragma once

#include "script/parse/step.h"

enum answer_mark {
    ANSWER_RIGHT,
    ANSWER_WRONG,
    ANSWER_UNREADABLE, /* nothing was typed */
};

/*
 * Any usual spelling of the reply is right. What would fit other replies too is wrong: -1 with no
 * errno, "ok" for a call with a value to predict, or a choice of results.
 */
enum answer_mark answer_judge(const char *typed, const struct step *step,
                              const struct reply *reply);
