# -o semantics=nfs, clause by clause. nfs-reference.bats compares it with real NFS.

load helper

setup() {
    setup_work
    mount_fs semantics=nfs,size=1M
}

# Runs Python from standard input in the mount, and leaves what it prints in $output.
# fails(f, ...) gives the errno of a call, or "ok"; hidden() gives the one hidden name here.
in_mount() {
    local program='import ctypes, errno, fcntl, glob, mmap, os, shutil, subprocess
os.chdir("mnt")
def fails(call, *arguments):
    try: call(*arguments); return "ok"
    except OSError as error: return errno.errorcode[error.errno]
def make(name): return os.open(name, os.O_RDWR | os.O_CREAT)
def hidden(folder="."): [name] = glob.glob(folder + "/.nfs*"); return name
def used(): disk = os.statvfs("."); return disk.f_blocks - disk.f_bfree
'
    run -0 timeout 60 python3 -c "$program$(cat)"
}

@test "N1: a file that is open, mapped, running or renamed over is hidden, and keeps its link" {
    in_mount <<'END'
fd = make("f"); os.unlink("f")
print(hidden() == "./.nfs%016x%08x" % (os.fstat(fd).st_ino, 1), os.fstat(fd).st_nlink); os.close(fd)
fd = make("f"); os.write(fd, b"old"); memory = mmap.mmap(fd, 3); os.close(fd)
os.close(make("new")); os.rename("new", "f")
print(open(hidden()).read(), repr(open("f").read())); memory.close()
shutil.copy("/bin/cat", "cat"); cat = subprocess.Popen("./cat", stdin=subprocess.PIPE); os.unlink("cat")
print(len(hidden())); cat.communicate(); print(os.listdir())
END
    assert_output $'True 1\nold \'\'\n30\n[\'f\']'
}

@test "N1: a file just closed, and a link made since it was opened, are not hidden" {
    in_mount <<'END'
for _ in range(200): os.close(make("f")); os.unlink("f")
fd = make("f"); os.link("f", "g"); os.rename("g", "h"); os.unlink("h")
END
    assert_equal "$(status_of .hidden_names_made)" 0
}

@test "N2: a hidden name can be opened and linked, not removed, and keeps its directory" {
    in_mount <<'END'
os.mkdir("d"); fd = make("d/f"); os.close(make("other")); os.unlink("d/f"); name = hidden("d")
print(fails(os.link, name, "kept"), fails(os.unlink, name), fails(os.rename, name, "x"), fails(os.rename, "other", name))
print(fails(os.rmdir, "d"), fails(os.rename, "d", "e"), os.stat("kept").st_nlink)
second = os.open(hidden("e"), os.O_RDONLY); os.close(fd); print(len(os.listdir("e")))
os.close(second); print(os.stat("kept").st_nlink, fails(os.rmdir, "e"))
END
    assert_output $'ok EBUSY EBUSY EBUSY\nENOTEMPTY ok 2\n1\n1 ok'
}

@test "N3: the name and the space are gone when the last close returns, though it was looked up" {
    in_mount <<'END'
seen = set()
for i in range(100):
    os.mkdir("d"); fd = make("d/f"); os.write(fd, b"x"); os.unlink("d/f"); name = hidden("d"); os.stat(name)
    os.close(fd)
    look = [used, lambda: len(os.listdir("d")), lambda: int(os.path.exists(name)), int][i % 4]
    seen.add(look()); os.rmdir("d")
fds = [make(str(i)) for i in range(100)]
for i in range(100): os.unlink(str(i))
for name in os.listdir(): os.stat(name)
os.closerange(fds[0], fds[-1] + 1); disk = os.statvfs(".")
print(seen, disk.f_files - disk.f_ffree)
END
    assert_output "{0} 1"
}

@test "N4, N5: no O_TMPFILE and no flags to rename; a removed directory is stale" {
    in_mount <<'END'
libc = ctypes.CDLL(None, use_errno=True)
def rename(to, flags): libc.renameat2(-100, b"a", -100, to, flags); return errno.errorcode[ctypes.get_errno()]
make("a"), make("b"), os.mkdir("d")
print(fails(os.open, ".", os.O_TMPFILE | os.O_RDWR) == errno.errorcode[errno.EOPNOTSUPP], rename(b"c", 1), rename(b"b", 2))
fd = os.open("d", os.O_RDONLY); os.rmdir("d")
print(fails(os.fstat, fd), fails(os.fchmod, fd, 0o700), fails(os.close, fd))
END
    assert_output $'True EINVAL EINVAL\nESTALE ESTALE ok'
}

@test "N6: flock is a record lock, needs the right access, and goes with its description" {
    in_mount <<'END'
one, two = make("f"), make("f"); now = fcntl.LOCK_EX | fcntl.LOCK_NB
print(fails(fcntl.flock, os.open("f", os.O_RDONLY), now), fails(fcntl.flock, os.open("f", os.O_WRONLY), fcntl.LOCK_SH))
fcntl.flock(one, now); os.close(os.dup(one)); print(fails(fcntl.lockf, two, now, 1, 500))
os.close(one); print(fails(fcntl.lockf, two, now, 1, 500), fails(fcntl.flock, two, now))
END
    assert_output $'EBADF EBADF\nEAGAIN\nok EAGAIN'
}

@test "N7: on a full disk write succeeds, and the first fsync or close says so" {
    in_mount <<'END'
fd = make("f"); print(os.write(fd, bytes(2 << 20)), fails(os.fsync, fd), fails(os.close, fd))
fd = make("g"); print(os.write(fd, b"x"), fails(os.close, fd))
END
    assert_output $'2097152 ENOSPC ok\n1 ENOSPC'
    run -1 timeout 60 dd if=/dev/zero of="$MNT/endless" bs=1M
    assert_line --partial "error writing"
}

@test "the trace, status and the picture show the hiding, and who is to blame" {
    start_python <<<'fd = os.open("mnt/log", os.O_RDWR | os.O_CREAT); hold()'
    local holder=$! name=.nfs000000000000000200000001
    rm "$MNT/log"
    assert_equal "$(events_of 'select(.event == "hide") | [.name, .old_path, .comm, .opener_pid, .nlink]')" \
        "[\"$name\",\"log\",\"rm\",$holder,1]"
    assert_equal "$(status_of '[.semantics, .hidden_names, (.inodes[0] | .hidden[0].old_path, .hidden[0].comm, .holders[0].pid)]')" \
        "[\"nfs\",1,\"log\",\"rm\",$holder]"
    run -0 lastclose status "$MNT"
    assert_line --partial "log is hidden as $name: it was open when removed by rm["
    assert_line "  the hidden name goes when 1 descriptor is closed"
    run -0 lastclose status --dot "$MNT"
    assert_output --partial "hidden, was log"
    stop_started
    assert_equal "$(events_of 'select(.ino == 2) | .event')" "create open hide flush release unlink forget free"
}

@test "a crash leaves the hidden file in an image, as a plain file; an unmount does not" {
    local signal
    unmount_fs
    for signal in TERM KILL; do
        mount_fs semantics=nfs image
        exec 5>"$MNT/f"
        echo "$signal" >&5
        rm "$MNT/f"
        sync "$MNT"
        kill "-$signal" "$DAEMON"
        wait "$DAEMON" || fusermount3 -uz "$MNT"
        exec 5>&-
    done
    mount_fs semantics=nfs image
    assert_equal "$(cat "$MNT"/.nfs*)" KILL
    rm "$MNT"/.nfs*
    refused "give posix or nfs" lastclosefs -o semantics=cifs "$WORK/tmp"
}

@test "N3: an unlink that waits for a write to a full disk does not leave hidden files pinned" {
    in_mount <<'END'
import threading, time
os.mkdir("d"); writer = make("d/w"); os.write(writer, bytes(2 << 20))
for _ in range(3):
    fds = [make("d/%d" % i) for i in range(100)]
    for i in range(100): os.unlink("d/%d" % i)
    for name in os.listdir("d"): os.stat("d/" + name)
    os.link("d/w", "d/link"); writing = threading.Event()
    def unlink(): writing.wait(); time.sleep(0.002); os.unlink("d/link") # to come while the write waits
    unlinker = threading.Thread(target=unlink); unlinker.start()
    os.closerange(fds[0], fds[-1] + 1); writing.set(); os.write(writer, b"x"); unlinker.join()
END
    await status_is .used_inodes 3
}

@test "N3: hidden files are let go of, though their directory is renamed as they are closed" {
    in_mount <<'END'
os.makedirs("d/sub"); fds = [make("d/sub/%d" % i) for i in range(100)]
for i in range(100): os.unlink("d/sub/%d" % i)
for name in os.listdir("d/sub"): os.stat("d/sub/" + name)
os.closerange(fds[0], fds[-1] + 1); os.rename("d", "e"); os.rename("e/sub", "e/other")
END
    await status_is .used_inodes 3
}
