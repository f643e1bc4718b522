/* The pages of the site that are only read. Each function prints what goes in <main>. */
#pragma once

#include "course/recording.h"

struct site_lesson {
    const struct script *script;
    char *file;
    const char *needs; /* what it would take to run it here; or NULL, and then it has a page */
    struct recording recording;
};

struct site {
    struct site_lesson *lessons; /* each lecture's are together */
    size_t count;
    char *glossary; /* paragraphs, each a term on one line and then its definition */
};

const char *site_lecture_of(const struct script *script);
const char *site_title_of(const struct script *script);

void site_print_index(FILE *out, const struct site *site);
void site_print_questions(FILE *out, const struct site *site);
void site_print_glossary(FILE *out, const struct site *site);
