"""nfs_probes.py DIRECTORY: prints what fixed calls give in an empty directory, one to a line.

The filesystem is filled up, so it should be a small one.
"""
import ctypes
import errno
import fcntl
import mmap
import os
import sys

libc = ctypes.CDLL(None, use_errno=True)
AT_FDCWD = -100
BLOCK = 4096


def outcome(call, *arguments):
    try:
        call(*arguments)
        return "ok"
    except OSError as error:
        return errno.errorcode[error.errno]


def make(name, flags=0):
    return os.open(name, os.O_RDWR | os.O_CREAT | flags)


def rename(old, new, flags):
    if libc.renameat2(AT_FDCWD, old.encode(), AT_FDCWD, new.encode(), flags):
        raise OSError(ctypes.get_errno(), "renameat2")


def flags_of_open_and_rename():
    fd = make("held")
    os.close(make("a"))
    os.close(make("b"))
    os.unlink("held")
    [hidden] = [name for name in os.listdir() if name.startswith(".nfs")]
    print("N4 O_TMPFILE:", outcome(os.open, ".", os.O_TMPFILE | os.O_RDWR))
    for label, flags in ("RENAME_NOREPLACE", 1), ("RENAME_EXCHANGE", 2):
        for old, new in ("a", "b"), ("a", "none"), ("none", "a"), ("a", "a"), (hidden, "none"), ("a", hidden):
            print(f"N4 {label} {old[:4]} {new[:4]}:", outcome(rename, old, new, flags))
    os.close(fd)
    os.unlink("a")
    os.unlink("b")


def removed_directory():
    """Each call gets a directory of its own, because NFS remembers having met a stale one."""
    top = os.open(".", os.O_RDONLY)
    os.close(make("file"))
    by_path = {
        "stat": lambda at: os.stat(".", dir_fd=at),
        "stat ..": lambda at: os.stat("..", dir_fd=at),
        "stat x": lambda at: os.stat("x", dir_fd=at),
        "access": lambda at: libc.faccessat(AT_FDCWD if at is None else at, b".", os.W_OK, 0) and fail(),
        "open": lambda at: os.close(os.open(".", os.O_RDONLY, dir_fd=at)),
        "chmod": lambda at: os.chmod(".", 0o700, dir_fd=at),
        "utime": lambda at: os.utime(".", dir_fd=at),
        "create x": lambda at: os.open("x", os.O_RDWR | os.O_CREAT, dir_fd=at),
        "mkdir x": lambda at: os.mkdir("x", dir_fd=at),
        "mkfifo x": lambda at: os.mkfifo("x", dir_fd=at),
        "symlink x": lambda at: os.symlink("file", "x", dir_fd=at),
        "link x": lambda at: os.link("file", "x", src_dir_fd=top, dst_dir_fd=at),
        "rename x": lambda at: os.rename("file", "x", src_dir_fd=top, dst_dir_fd=at),
        "unlink x": lambda at: os.unlink("x", dir_fd=at),
        "rmdir x": lambda at: os.rmdir("x", dir_fd=at),
    }
    by_descriptor = {
        "fstat": os.fstat,
        "fstatvfs": os.fstatvfs,
        "fchmod": lambda fd: os.fchmod(fd, 0o700),
        "fchown": lambda fd: os.fchown(fd, os.getuid(), -1),
        "futimens": os.utime,
        "fsync": os.fsync,
        "fchdir": os.fchdir,
        "getdents": lambda fd: libc.getdents64(fd, ctypes.create_string_buffer(BLOCK), BLOCK) < 0 and fail(),
        "lseek": lambda fd: os.lseek(fd, 0, os.SEEK_SET),
        "flock": lambda fd: fcntl.flock(fd, fcntl.LOCK_EX),
        "close": lambda fd: os.close(os.dup(fd)),
    }
    by_cwd = {"getcwd": lambda _: os.getcwd(), "statvfs": lambda _: os.statvfs("."), "chdir ..": lambda _: os.chdir("..")}

    def fail():
        raise OSError(ctypes.get_errno(), "libc")

    for held_as, calls in ("descriptor", by_descriptor | by_path), ("cwd", by_cwd | by_path):
        for label, call in calls.items():
            os.mkdir("d")
            fd = os.open("d", os.O_RDONLY) if held_as == "descriptor" else os.chdir("d")
            os.rmdir("d", dir_fd=top)
            print(f"N5 {held_as}, {label}:", outcome(call, fd))
            os.fchdir(top)
            if fd:
                os.close(fd)
    os.unlink("file")


def full_disk():
    """A case is a list of calls on `a`, its duplicate `dup`, and the later opens `b` and `reader`."""
    filler = make("filler")
    while outcome(os.write, filler, b"x" * 16 * BLOCK) == outcome(os.fsync, filler) == "ok":
        pass
    outcome(os.close, filler)
    page = mmap.mmap(-1, BLOCK)  # aligned, for O_DIRECT

    def store(fd, sync):
        os.ftruncate(fd, BLOCK)
        address = libc.mmap(None, BLOCK, mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_SHARED, fd, ctypes.c_long(0))
        ctypes.memset(address, 1, 1)
        failed = sync and libc.msync(ctypes.c_void_p(address), BLOCK, 4)
        error = ctypes.get_errno()
        libc.munmap(ctypes.c_void_p(address), BLOCK)
        if failed:
            raise OSError(error, "msync")

    libc.mmap.restype = ctypes.c_void_p
    calls = {
        "write": lambda fd: os.write(fd, page),
        "fsync": os.fsync,
        "fdatasync": os.fdatasync,
        "close": os.close,
        "fstat": os.fstat,
        "fallocate": lambda fd: os.posix_fallocate(fd, 0, BLOCK),
        "store": lambda fd: store(fd, False),
        "store+msync": lambda fd: store(fd, True),
    }
    for flag, case in (
        ("", "write a, close a"),
        ("", "write a, write a, close a"),
        ("", "write a, fsync a, fsync a, close a"),
        ("", "write a, fdatasync a, close a"),
        ("", "write a, fsync a, write a, close a"),
        ("", "write a, fsync a, write a, write a, fsync a, close a"),
        ("", "write a, fstat a, close a"),
        ("", "open dup, write a, close dup, close a"),
        ("", "open dup, write a, close dup, fsync a, close a"),
        ("", "open dup, write a, close dup, write a, close a"),
        ("", "open dup, write a, close dup, write a, write a, close a"),
        ("", "write a, close a, open b, write b, close b"),
        ("", "open dup, write a, fsync dup, close a, close dup"),
        ("", "open b, write a, close b, close a"),
        ("", "open b, write a, close a, close b"),
        ("", "open b, write a, close a, fsync b, close b"),
        ("", "open b, write a, fsync b, fsync a, close a, close b"),
        ("", "open b, write a, fsync a, close a, close b"),
        ("", "write a, open b, close b, close a"),
        ("", "write a, close a, open b, close b"),
        ("", "write a, close a, open b, fsync b, close b"),
        ("", "write a, fsync a, close a, open b, fsync b, close b"),
        ("", "open reader, write a, close reader, close a"),
        ("", "open reader, write a, fsync reader, close a, close reader"),
        ("", "open reader, write a, fsync a, fsync reader, close a, close reader"),
        ("", "fallocate a, close a"),
        ("", "store a, close a"),
        ("", "store a, fsync a, close a"),
        ("", "store+msync a, close a"),
        ("O_APPEND", "write a, close a"),
        ("O_SYNC", "write a, close a"),
        ("O_SYNC", "write a, fsync a, close a"),
        ("O_DSYNC", "write a, write a, close a"),
        ("O_DIRECT", "write a, fsync a, close a"),
    ):
        fds = {"a": make("f", getattr(os, flag, 0))}
        results = []
        for verb, name in map(str.split, case.split(", ")):
            if verb == "open":
                fds[name] = os.dup(fds["a"]) if name == "dup" else os.open("f", os.O_RDWR if name == "b" else os.O_RDONLY)
            results.append(f"{verb} {name}" + ("" if verb == "open" else " " + outcome(calls[verb], fds[name])))
        print(f"N7 {flag or 'plain'}:", ", ".join(results))
        os.unlink("f")
    os.unlink("filler")


os.chdir(sys.argv[1])
flags_of_open_and_rename()
removed_directory()
full_disk()
