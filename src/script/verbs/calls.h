/* The functions behind the verbs. Each one's arguments are those of its usage in verbs.c. */
#pragma once

#include "script/verbs/verb.h"

#include <sys/types.h>

#define FILE_MODE 0644

/* Defines a call_function. In its body, INT(0) and TEXT(0) are the first argument. */
#define CALL(name)                                                         \
    int64_t name(const struct argument *arguments __attribute__((unused)), \
                 struct reply *reply __attribute__((unused)))
#define INT(index) ((int)arguments[index].number)
#define TEXT(index) (arguments[index].text)

/* calls_file.c */
call_function call_open, call_openat, call_reopen, call_close, call_dup, call_dup2, call_cloexec,
    call_read, call_pread, call_readall, call_write, call_pwrite, call_seek, call_tell,
    call_seekhole, call_fsync, call_fdatasync, call_ftruncate, call_fallocate, call_fstat,
    call_fstatfs, call_fchmod, call_fchown, call_futimens, call_fsetxattr, call_fgetxattr,
    call_flistxattr, call_fremovexattr, call_copy, call_sendfile, call_lock, call_ofdlock,
    call_getlk, call_flock;

/* calls_name.c */
call_function call_put, call_get, call_stat, call_same, call_truncate, call_unlink, call_link,
    call_linkat, call_symlink, call_rename, call_mkdir, call_rmdir, call_mkfifo, call_chdir,
    call_fchdir, call_ls, call_readdir;

/* calls_memory.c */
call_function call_mmap, call_peek, call_poke, call_msync, call_munmap, call_shm, call_fopen,
    call_fdopen, call_fileno, call_fputs, call_fflush, call_fclose, call_aio_write, call_aio_return;

/* calls_channel.c */
call_function call_pipe, call_socketpair, call_tcp, call_bind, call_connect, call_linger,
    call_stuff, call_poll, call_sendfd, call_recvfd, call_openpty, call_ctty, call_async,
    call_streams;

/* calls_process.c */
call_function call_fork, call_exec, call_exit, call_install, call_catch, call_signals;

/* calls_race.c */
call_function call_replace, call_reread, call_populate, call_hoard, call_purge;

/* helper.c */
call_function call_df, call_du, call_available, call_device, call_make_folder, call_remove_tree,
    call_remove_folder;

/* The bytes of a DATA argument: its text, or that many that will not compress. The caller frees. */
char *call_data(const struct argument *data);

/* Writes it all, or returns -1. Closes the descriptor, and reports what close() has to say. */
int64_t call_write_and_close(int fd, const char *data, size_t size);

/* Closes a descriptor that a call needed for a moment, and passes on its result and errno. */
int64_t call_finish(int fd, int64_t result);

/* Appends to the reply's text, with the separator unless it is the first. Returns the length. */
int64_t call_append(struct reply *reply, const char *separator, const char *word);

/* The member of a struct stat that "nlink|size|mtime|mode" chose. */
struct stat;
int64_t call_stat_field(const struct stat *info, const struct argument *field, struct reply *reply);

/* One message with a descriptor attached, or none if it is -1. They return as sendmsg() does. */
ssize_t message_send(int socket, const void *data, size_t size, int fd);
ssize_t message_receive(int socket, void *data, size_t size, int *fd);
