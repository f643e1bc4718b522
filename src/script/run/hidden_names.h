/* The names that semantics=nfs has hidden, so that a script can write .nfs(NAME) for one. */
#pragma once

#include "script/parse/step.h"
#include "script/run/monitor.h"

#define HIDDEN_NAMES_MAX 64

struct hidden_names {
    struct {
        char was[TEXT_SIZE]; /* both are last components */
        char name[TEXT_SIZE];
    } items[HIDDEN_NAMES_MAX];
    size_t count; /* ever noted: a new one takes the place of the oldest */
};

void hidden_names_note(struct hidden_names *names, const struct event_list *events);

/* Puts the real name for each .nfs(NAME) in the step's paths and expected texts, if it fits. */
void hidden_names_fill_in(const struct hidden_names *names, struct step *step);
