/* What the functions behind the verbs have in common. They run in a subprocess. */
#pragma once

#include "base/text.h"
#include "script/verbs/verb.h"

#include <sys/stat.h>

#define FILE_MODE 0644

/* A subprocess's own descriptors lie above those that a script can name by number. */
#define SUBPROCESS_CONTROL_FD 100
#define SUBPROCESS_TOP_FD 101 /* the scratch directory, opened with O_PATH */

/* The name of the anonymous file that is its descriptors 0, 1 and 2. */
#define SUBPROCESS_STREAMS "stdio"

/* After exec, lastclose is started with these arguments and the subprocess's name. */
#define SUBPROCESS_COMMAND "lesson"
#define SUBPROCESS_OPTION "--resume-subprocess"

/* The descriptor that came with the current request, or -1. */
extern int call_passed_fd;

/* The bytes of a DATA argument: its text, or that many that will not compress. The caller frees. */
char *call_data(const struct argument *data);

/* Writes it all, or returns -1. Closes the descriptor, and reports what close() has to say. */
int64_t call_write_and_close(int fd, const char *data, size_t size);

/* Adds the bytes that are left to the total, or returns -1. */
int64_t call_read_to_end(int fd, int64_t total);

/* Closes a descriptor that a call needed for a moment, and passes on its result and errno. */
int64_t call_finish(int fd, int64_t result);

/* Appends to the reply's text, with the separator unless it is the first. Returns the whole length,
 * with what did not fit, and keeps that in the reply's value. */
int64_t call_append(struct reply *reply, const char *separator, const char *word);

/* The member of a struct stat that "nlink|size|mtime|mode" chose. */
#define STAT_FIELD "st.st_%2{nlink/size/mtime/mode}"
int64_t call_stat_field(const struct stat *info, const struct argument *field, struct reply *reply);

/* One message with a descriptor attached, or none if it is -1. They return as sendmsg() does. */
ssize_t message_send(int socket, const void *data, size_t size, int fd);
ssize_t message_receive(int socket, void *data, size_t size, int *fd);
