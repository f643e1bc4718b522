"""like_tmpfs.py CASE DIRECTORY prints what a case sees there. Tests compare that with tmpfs."""
import errno, fcntl, io, mmap, os, struct, subprocess, sys, tarfile, tempfile, time

NOBODY = 65534


def mapped(name, size):
    fd = os.open(name, os.O_RDWR | os.O_CREAT)
    os.ftruncate(fd, size)
    return fd, mmap.mmap(fd, size)


def outcome(call, *arguments):
    try:
        call(*arguments)
        return "ok"
    except OSError as error:
        return errno.errorcode[error.errno]


def as_nobody(call, groups=()):
    if os.fork() == 0:
        try:
            os.setgroups(groups), os.setgid(NOBODY), os.setuid(NOBODY)
            call()
        finally:
            sys.stdout.flush()
            os._exit(0)
    os.wait()


def mode(name):
    return "%o" % (os.stat(name).st_mode & 0o7777)


def holes():
    fd, memory = mapped("sought", 1 << 20)
    memory[8192] = 1
    print(os.lseek(fd, 0, os.SEEK_DATA), os.lseek(fd, 8192, os.SEEK_HOLE), end=" ")
    memory[12288] = 1
    print(os.lseek(fd, 8192, os.SEEK_HOLE), end=" ")
    # The page is cached by a read, and the attributes too, before anyone can write.
    open("counted", "w").close(), os.truncate("counted", 4096)
    with open("counted", "rb") as counted:
        counted.read()
    os.stat("counted")
    _, memory = mapped("counted", 4096)
    os.stat("counted")
    memory[0] = 1
    print(os.stat("counted").st_blocks)


def copies():
    _, memory = mapped("copied", 1 << 20)
    memory[8192:8196] = b"kept"
    subprocess.run(["cp", "copied", "copy"], check=True, close_fds=False)
    _, memory = mapped("archived", 1 << 20)
    memory[8192:8196] = b"kept"
    archive = subprocess.run(["tar", "-cSf-", "archived"], stdout=subprocess.PIPE).stdout
    member = tarfile.open(fileobj=io.BytesIO(archive)).extractfile("archived")
    print(open("copy", "rb").read()[8192:8196], member.read()[8192:8196])


def cached_write():
    fd = os.open("f", os.O_WRONLY | os.O_CREAT)
    os.write(fd, b"x" * 4096)
    print(os.stat("f").st_blocks > 0)


def mapped_time():
    fd, memory = mapped("f", 8192)
    memory[0] = 1
    os.utime(fd, (1000, 1000))
    memory.flush()
    print(os.stat("f").st_mtime, end=" ")
    memory[4096] = 1
    memory.close(), os.close(fd)
    print(os.stat("f").st_mtime > 1000)


def time_order():
    def written(path):
        with open(path, "w") as file:
            file.write("x")
            file.flush()
            os.fstat(file.fileno())  # a time that has been looked at is next set more finely
            file.write("x")
        return os.stat(path).st_mtime_ns

    def made(path):
        os.mkdir(path)
        return os.stat(path).st_mtime_ns

    with tempfile.TemporaryDirectory(dir="/dev/shm") as other:
        times = []
        for i in range(40):
            times += [written(f"a{i}"), written(f"{other}/{i}"), made(f"b{i}"), written(f"c{i}")]
            times += [made(f"{other}/d{i}")]
    print(sum(later < earlier for earlier, later in zip(times, times[1:])))


def access_times():
    os.symlink("x", "link"), os.readlink("link")
    os.utime("link", (1000, 1000), follow_symlinks=False), os.readlink("link")
    print(os.lstat("link").st_atime > 1000, end="")
    os.mkdir("d")
    for at_open, later in (os.O_NOATIME, os.O_NOATIME), (0, os.O_NOATIME), (os.O_NOATIME, 0):
        os.utime("d", (1000, 1000))
        fd = os.open("d", os.O_RDONLY | at_open)
        fcntl.fcntl(fd, fcntl.F_SETFL, later)
        os.listdir(fd)
        print("", os.stat("d").st_atime > 1000, end="")
    print()


def birth():
    def born():
        return subprocess.check_output(["stat", "-c", "%.9W", "f"]).strip()

    before = time.time() - 1
    open("f", "w").close()
    first = born()
    os.utime("f", (1000, 1000)), os.chmod("f", 0o600)
    print(before < float(first) <= time.time(), born() == first, mode("f"))


def own_lock():
    def ask(fd, command, kind, start=0):
        answer = fcntl.fcntl(fd, command, struct.pack("hhqqi4x", kind, 0, start, 10, 0))
        return struct.unpack("hhqqi4x", answer)[:4]

    holder, other = (os.open("f", os.O_RDWR | os.O_CREAT) for _ in range(2))
    ask(holder, fcntl.F_OFD_SETLK, fcntl.F_WRLCK, 5)
    for fd, start in (holder, 0), (holder, 20), (other, 0):
        print(ask(fd, fcntl.F_OFD_GETLK, fcntl.F_UNLCK, start), end="")
    print()


def direct():
    fd = os.open("f", os.O_WRONLY | os.O_CREAT | os.O_DIRECT)
    buffer = mmap.mmap(-1, 3 << 20)
    print(os.write(fd, buffer), outcome(os.write, fd, buffer), os.fstat(fd).st_size)


def set_id_by_others():
    """Only a write may cost a file its bits, and that also after the kernel has seen it without any."""
    def attempt(call):
        os.chmod("f", 0o6777)
        as_nobody(lambda: print(outcome(call), end=" "))
        print(mode("f"), end=" ", flush=True)

    os.chmod(".", 0o755), open("f", "w").close()
    attempt(lambda: os.chown("f", -1, -1))
    fd = os.open("f", os.O_RDWR)
    os.write(fd, b"x")
    for call in (lambda: os.write(fd, b"x"), lambda: os.posix_fallocate(fd, 0, 9), lambda: os.ftruncate(fd, 1)):
        attempt(call)
    os.chmod("f", 0o6777), os.write(fd, b"x")
    as_nobody(lambda: outcome(os.chown, "f", -1, -1))
    print(mode("f"))


def set_id():
    """What is left of set-user-ID, set-group-ID and sticky after each call by the owner."""
    calls = [lambda: os.chown("f", os.getuid(), -1), lambda: os.chown("f", -1, -1),
             lambda: os.chmod("f", 0o755)]
    for start in 0o7755, 0o7644:
        for call in calls:
            open("f", "w").close(), os.chmod("f", start), call()
            print(mode("f"), end=" ")
    print()


def set_id_on_change():
    """The same after each way to change the data, by a caller who may keep the bits or not."""
    changes = ["os.write(fd, b'x')", "os.ftruncate(fd, 9)", "os.posix_fallocate(fd, 0, 9)"]
    program = "import os\nfor fd, change in zip(%r, %r): eval(change)"
    for caller in sys.argv[3:]:
        for start in 0o7777, 0o3666:
            fds = [os.open(f"f{i}", os.O_WRONLY | os.O_CREAT) for i in range(len(changes))]
            for fd in fds:
                os.fchown(fd, 1, 1), os.fchmod(fd, start)
            subprocess.run(["setpriv", *caller.split(), "/usr/bin/python3", "-c", program % (fds, changes)],
                           pass_fds=fds, check=True, cwd="/")
            print(*(mode(fd) for fd in fds), end="; ")
    print()


def stranger():
    """Root fills the kernel's caches, and a child that has dropped root tries to use them."""
    here = os.getcwd()
    fd = os.open("f", os.O_RDWR | os.O_CREAT, 0o666)
    os.symlink("f", "link"), os.stat("link"), outcome(os.stat, "absent"), os.listdir()
    os.chdir("/")

    def look():
        print(*(outcome(call, f"{here}/{name}") for call, name in
                [(os.readlink, "link"), (os.stat, "f"), (os.stat, "absent"), (os.listdir, "")]), end=" ")
        print(outcome(fcntl.lockf, fd, fcntl.LOCK_EX), outcome(os.write, fd, b"x"),
              outcome(os.fstat, fd), outcome(os.close, fd), end=" ")

    as_nobody(look)
    print(outcome(fcntl.lockf, fd, fcntl.LOCK_EX | fcntl.LOCK_NB))


os.chdir(sys.argv[2])
globals()[sys.argv[1]]()
