/* Ctrl-C, SIGTERM and SIGHUP, put off until a run has cleaned up. A second one ends it at once. */
#pragma once

void interrupt_catch(void);

/* The signal that has come, or 0. */
int interrupt_pending(void);

/* Forgets it, and catches the next. */
void interrupt_clear(void);

/* If one has come, dies of it, as the shell that started us expects. */
void interrupt_deliver(void);
