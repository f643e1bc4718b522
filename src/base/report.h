/* Messages for people: one line on standard error, after the program's name. */
#pragma once

/* Call first. If 0, 1 or 2 is closed, a file would get the number, and messages would go into it.
 */
void report_init(void);

/* Control characters in the message are escaped, so arguments can be users' text. */
void report(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* For a daemon: from now on messages also go to the system log, which outlasts its terminal. */
void report_to_syslog(void);

/* From now on each message, before it is escaped, is also given to that function. */
void report_copy_to(void (*take)(const char *message));
