# lastclose audit: the kinds that need the tracer, each with a faulty program and its corrected twin.
# shellcheck disable=SC2034

load helper
load audit

setup() {
    setup_work
    WHERE="--here --kinds all"
}

@test "double-close, with its lines; not a loop over every number, nor bash's pipelines" {
    c_program <<'END'
int main(int argc, char **argv) {
    int fd = creat("one", 0644), other;
    close(fd);
    if (*argv[1] != 's') other = creat("other", 0644);
    for (int i = 0; i < 64 && *argv[1] == 'l'; i++) close(i + 3);
    if (*argv[1] != 'l') close(fd);
    if (*argv[1] == 'r') close(other);
    if (*argv[1] == 'w') write(other, "x", 1);
    for (int i = 64; i > 2 && *argv[1] == 'l'; i--) close(i);
}
END
    audit 1 -- ./a.out simple
    assert_equal "$(finding '[.kind, .path, .fd, .reused]') $(lines_of_finding)" '["double-close","one",3,false] 6 2'
    audit 1 -- ./a.out reused
    assert_equal "$(finding '[.path, .reused, .other_stack[1].line]') $(lines_of_finding)" '["other",true,6] 7 4'
    audit 1 -- ./a.out written
    assert_equal "$(finding '[.path, .reused, .other_stack[1].line]') $(lines_of_finding)" '["other",true,3] 6 4'
    audit 0 -- ./a.out loop
    audit 0 -- ./a.out once
    audit 0 -- bash -c 'echo x | cat | cat'
    WHERE="--kinds double-close" audit 1 -- ./a.out simple
    assert_equal "$(finding .path) $(lines_of_finding)" "one 6 2"
}

@test "close-retried, where the first close has really closed it" {
    c_program <<'END'
int main(int argc, char **argv) {
    int fd = creat("out", 0644), result;
    write(fd, "x", 1);
    while ((result = close(fd)) && errno == EINTR && argc > 1) ;
    if (result && argc == 1) symlink(fcntl(fd, F_GETFD) < 0 ? "gone" : "open", "proof");
    _exit(result != 0);
}
END
    audit 1 --fail-close -- ./a.out retry
    found "close-retried out a.out"
    assert_equal "$(lines_of_finding)" "4 2"
    audit 0 --fail-close -- ./a.out
    assert_equal "$(readlink proof) $(jq .closes_interrupted <<<"$output")" "gone 1"
}

@test "never-closed" {
    c_program <<'END'
int load(int careful) {
    int fd = open("a.c", O_RDONLY);
    return careful && close(fd);
}
int main(int argc, char **argv) { for (int i = 0; i < atoi(argv[1]); i++) load(argc > 2); }
END
    audit 1 -- ./a.out 200
    assert_equal "$(finding '[.kind, .count]') $(lines_of_finding)" '["never-closed",200] 2 2'
    audit 0 -- ./a.out 200 careful
    audit 0 -- ./a.out 31
    python 1 'for _ in range(50): os.pipe()'
    assert_equal "$(jq -c '[.findings[].count]' <<<"$output")" "[100]"
    WHERE=--here audit 1 -- ./a.out 200
    WHERE=--here python 0 'kept = [os.open(str(i), os.O_CREAT) for i in range(100)]'
    python 1 'kept = [os.open(str(i), os.O_CREAT) for i in range(100)]'
}

@test "missing-cloexec" {
    c_program <<'END'
int main(int argc, char **argv) {
    int fd = open("secret", O_RDWR | O_CREAT | (*argv[1] == 'm' ? 0 : O_CLOEXEC), 0600);
    if (fork()) return wait(0) < 0;
    if (*argv[1] == 'd') dup2(fd, 9);
    if (*argv[1] == 'f') fcntl(fd, F_SETFD, 0);
    execl("/bin/sh", "sh", "-c", "/bin/true; /bin/true", NULL);
}
END
    audit 1 -- ./a.out missing
    assert_equal "$(finding '[.kind, .path, .fd, .count]') $(lines_of_finding)" '["missing-cloexec","secret",3,1] 2 2'
    for way in closed dup2 fcntl; do audit 0 -- ./a.out "$way"; done
    WHERE=--here audit 0 -- ./a.out missing
}

@test "busy-executable names the writer, inside the command or outside" {
    cp "$(type -P true)" tool
    WHERE=--here audit 1 -- bash -c 'sleep 100 5>>tool & until [[ /proc/$!/fd/5 -ef tool ]]; do :; done
        echo $! >pid; ./tool; kill $!'
    assert_equal "$(finding '[.kind, .path, .writer_pid]')" "[\"busy-executable\",\"tool\",$(<pid)]"
    start_python <<<'f = open("tool", "a"); hold()'
    audit 1 -- sh -c './tool; true'
    assert_equal "$(finding .writer_pid)" "$!"
    stop_started
    audit 0 -- sh -c './tool'
}

@test "lock-file-race, unless the name is checked after the lock is won" {
    local race='first = os.open("lock", os.O_RDWR | os.O_CREAT); late = os.open("lock", os.O_RDWR)
os.unlink("lock"); os.close(first); fcntl.flock(late, fcntl.LOCK_EX)'
    local check='
if not os.path.exists("lock"):
    new = os.open("lock", os.O_RDWR | os.O_CREAT); os.close(late); fcntl.flock(new, fcntl.LOCK_EX)'
    python 1 "$race"$'\nopen("data", "w")'
    found "lock-file-race lock python3"
    python 1 "$race"$'\nos.write(late, b"pid")'
    python 1 "$race"$'\ntime.sleep(1)'
    python 0 "$race$check"$'\nopen("data", "w"); time.sleep(0.4)'
    python 0 'f = open("own", "w"); os.unlink("own"); fcntl.flock(f, fcntl.LOCK_EX); open("data", "w")'
}

@test "sync-error-ignored, and a second sync does not mend it" {
    c_program <<'END'
int main(int argc, char **argv) {
    int fd = creat("journal", 0644);
    write(fd, "entry", 5);
    if (fsync(fd) && *argv[1] != 'i' && (*argv[1] == 'c' || (*argv[1] == 'w' && pwrite(fd, "entry", 5, 0) < 0) || fsync(fd)))
        return 1;
    return close(fd) != 0;
}
END
    for WHERE in --here "--kinds all"; do
        audit 1 --fail-close -- "$WORK/a.out" ignores
        assert_equal "$(finding '[.kind, .path]') $(lines_of_finding)" '["sync-error-ignored","journal"] 4 2'
        audit 1 --fail-close -- "$WORK/a.out" again
        audit 0 --fail-close -- "$WORK/a.out" checks
        audit 0 --fail-close -- "$WORK/a.out" writes-again
    done
}

@test "a sync is made to fail only if the command has written since the last, or mapped the file" {
    local open='f = os.open("data", os.O_RDWR)' careless='; ctypes.CDLL(None).fsync(f); os.close(f)'
    local WHERE="--here --fail-close --kinds sync-error-ignored"
    echo old >data
    python 0 "$open$careless"
    python 0 "$open; os.write(f, b'x'); os.fsync(f)$careless"
    python 1 "$open; os.system('echo x >>data')$careless"
    python 1 "$open; import mmap; m = mmap.mmap(f, 0); os.fsync(f); m[0] = 1$careless"
}

@test "unsynced-rename, of the data or of the directory" {
    local write='f = open("new", "w"); f.write("x"); f.flush()' data='os.fsync(f.fileno())'
    local rename='os.rename("new", "state")' directory='os.fsync(os.open(".", 0))'
    python 1 "$write; $rename; $directory"
    assert_equal "$(finding '[.kind, .path, .unsynced]')" '["unsynced-rename","state","data"]'
    python 1 "$write; $data; f.write('more'); f.flush(); $rename; $directory"
    python 1 "$write; $data; $directory; $rename"
    assert_equal "$(finding .unsynced)" directory
    python 0 "$write; $data; $rename; $directory"
    audit 0 -- sh -c 'echo x >>log; mv log log.1; mv state old'
}

@test "removed-while-open, as the mount with NFS's rules confirms" {
    local open='os.mkdir("d"); f = open("d/f", "w")' remove='os.unlink("d/f"); os.rmdir("d")'
    python 1 "$open; $remove"
    found "removed-while-open f python3"
    WHERE=--here python 0 "$open; $remove"
    python 0 "$open; f.close(); $remove"
    python 0 "$open; os.unlink('d/f'); f.close(); os.rmdir('d')"
    WHERE="-o semantics=nfs" python 2 "$open; $remove"
    assert_regex "${stderr:?}" "Directory not empty"
}
