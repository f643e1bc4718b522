/* A run, told as it goes. */
#pragma once

#include "course/picture.h"
#include "view/drawing.h"

struct transcript {
    FILE *out;       /* NULL tells nothing */
    bool hides_pids; /* so that two runs read the same */
    enum verb_role last_role;
    struct drawing drawings[2]; /* the second is for the nfs side */
};

void transcript_print_title(struct transcript *transcript, const struct script *script);

/* A call that is about to be made, up to where its result will stand. Gives its width. */
int transcript_print_coming(const struct transcript *transcript, const struct runner *runner,
                            const struct step *step);

void transcript_print_step(struct transcript *transcript, const struct runner *runner,
                           const struct outcome *outcome);

/* Prints it if it has changed since it was last printed, or `always`. */
void transcript_print_picture(struct transcript *transcript, const struct runner *runner,
                              const struct picture *picture, bool always);

/* Prints nothing. The next picture marks what has changed since this one. */
void transcript_note_picture(struct transcript *transcript, const struct runner *runner,
                             const struct picture *picture);

/* Shows the coming call, and waits for Enter. Returns false for q, the end of input, or a signal.
 */
bool transcript_pause(const struct transcript *transcript, const struct runner *runner,
                      const struct step *step);

void transcript_clear(struct transcript *transcript);
