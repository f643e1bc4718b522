# lastclose run, and the tracer under it.

load helper

setup_file() {
    gcc -g -pthread -o "$BATS_FILE_TMPDIR/waits" "$SOURCE/tests/programs/waits.c"
}

# compile [FLAG...]: the C on standard input becomes ./a.out, with the usual headers before line 1.
compile() {
    cat >a.c
    "${CC:-gcc}" -w -include fcntl.h -include stdio.h -include unistd.h -include sys/mman.h "$@" a.c
}

# calls STATUS ARGUMENT...: leaves the JSON in $output.
calls() {
    run --separate-stderr "-$1" timeout 100 lastclose run --json "${@:2}" 3>&- 4>&-
}

# of_calls FILTER: through jq, on one line.
of_calls() {
    jq -rc "select(.event == \"call\") | $1" <<<"$output" | paste -sd ' '
}

line_of() {
    grep -n "/\* $1 \*/" "$SOURCE/tests/programs/waits.c" | cut -d: -f1
}

@test "the tables agree with /proc after every call of random programs" {
    local seed
    for seed in 1 2 3; do
        run -0 --separate-stderr timeout 100 traced-tables "$seed" 300
        assert [ "$output" -gt 300 ]
    done
}

@test "each call is shown with its line and the tables, and start-up is not" {
    compile -g -O2 -D_FORTIFY_SOURCE=2 <<'END'
int main(void) {
    int fd = open("notes", O_RDWR | O_CREAT, 0644), copy = dup(fd);
    for (int i = 0; i < 100; i++) write(fd, "a\"\0\033", 4);
    void *page = mmap(0, 4, PROT_READ, MAP_SHARED, fd, 0);
    unlink("notes");
    close(fd);
    close(fd);
    return puts("mine") < 0;
}
END
    run -0 --separate-stderr timeout 60 lastclose run -- ./a.out
    assert_output mine
    run -0 timeout 60 lastclose run --batch -- ./a.out 3>&- 4>&-
    assert_line 'a.c:5  unlink("notes");'
    assert_line --regexp '^  a.out\[[0-9]+\]: open\("notes", O_RDWR\|O_CREAT, 0644\) → 3$'
    assert_line --partial 'write(3, "a\"\0\x1b", 4) → 4'
    assert_line --partial "and 98 more calls of the same kinds"
    assert_line --regexp 'fd 4 ─+> rw, offset 400 ─+┬─> inode [0-9]+, orphan, was notes$'
    assert_line --regexp ' mapping ─+┘'
    assert_line --partial "fd 3 was closed before, at a.c:6"
    assert_line --regexp '^  fd 4 of a.out\[[0-9]+\], notes, from dup\(\) at a.c:2\.$'
    refute_output --partial libc
    calls 0 -- ./a.out
    assert_equal "$(of_calls 'select(.call != "write") | "\(.call):\(.line)"')" \
        "execve:null open:2 dup:2 mmap:4 unlink:5 close:6 close:7 exit:null"
    assert_equal "$(of_calls 'select(.error) | [.error, .function, (.descriptors[].fd | select(. == 3 or . == 4))]')" '["EBADF","main",4]'
}

@test "the usual slips with dup2, a pipe's ends and exec get a note" {
    compile -g -include sys/wait.h <<'END'
int main(void) {
    int ends[2];
    pipe(ends);
    write(ends[0], "x", 1);
    dup2(1, creat("out", 0644));
    dup2(ends[0], 0);
    waitpid(-1, 0, WUNTRACED);
    execlp("no-such-program", "it", NULL);
}
END
    run -0 timeout 60 lastclose run -- ./a.out
    assert_line --regexp "│ fd [0-9]+ is the read end of pipe [0-9]+, which is not open for writing"
    assert_equal "$(grep -o 'closes its second.*' <<<"$output")" "closes its second argument, which was out"
    assert_line --partial "waitpid(-1, NULL, WUNTRACED)"
    assert_line --partial "│ this was the last try in a search of PATH"
}

@test "an exit is not put at a line where another thread was asleep" {
    compile -g -pthread -include pthread.h <<'END'
void *nap(void *barrier) { pthread_barrier_wait(barrier); pause(); }
int main(void) {
    pthread_t thread;
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, 0, 9);
    for (int i = 0; i < 8; i++) pthread_create(&thread, 0, nap, &barrier);
    pthread_barrier_wait(&barrier);
    _exit(0);
}
END
    calls 0 -- ./a.out
    assert_regex "$(of_calls 'select(.call == "exit").line')" '^(8|null)$'
}

@test "it follows static programs, Go, Python and bash, and names functions where it has no lines" {
    compile -static <<<'void save(void) { fclose(fopen("f", "w")); } int main(void) { save(); save(); return 3; }'
    run -1 timeout 60 lastclose run -- ./a.out
    assert_line "save in a.out"
    assert_equal "$(grep -c -- '-g gives' <<<"$output")" 1
    assert_line "It closed every descriptor above 2 that it made."
    assert_line "The program exited with 3."
    printf '%s\n' 'package main' 'import ("os"; "os/exec")' 'func main() {' 'f, _ := os.Create("f")' \
        'exec.Command("touch", "t").Run()' 'f.Name() }' >g.go
    GOCACHE=$WORK/cache go build g.go
    calls 0 -- ./g
    assert_equal "$(of_calls 'select(.text | test("^open..(f|t).,")) | "\(.comm):\(.line)"')" "g:4 touch:null"
    assert_equal "$(jq -c 'select(.event == "end").never_closed | map(.line)' <<<"$output")" "[4]"
    calls 0 -- bash -c 'echo x | python3 -c "import threading; threading.Thread(target=open, args=[\"p\", \"w\"]).start()"'
    assert_equal "$(of_calls 'select(.text | startswith("open(\"p\"")) | .tid != .pid')" true
}

@test "a hang is explained, with the descriptor to blame and its line" {
    local way wanted
    while read -r way wanted; do
        calls 1 -- "$BATS_FILE_TMPDIR/waits" "$way"
        assert_equal "$way $(jq -r 'select(.event == "hang") | [(.waits | map(.for) | sort[]), (.blame[] | .fd, .line)] | join(" ")' <<<"$output")" \
            "$way $wanted"
        is_gone "$(jq -s '.[0].pid' <<<"$output")"
    done <<END
parent child read 4 $(line_of "the pipe")
child child read 4 $(line_of "the pipe")
full child write 3 $(line_of "the pipe")
poll read 4 $(line_of "the pipe")
thread read thread 4 $(line_of "the pipe")
circle read read 1 $(line_of "the answer's way") 4 $(line_of "the pipe")
locks lock lock 7 $(line_of "the lock's file") 7 $(line_of "the lock's file")
END
    run -1 timeout 60 lastclose run --scratch -- "$BATS_FILE_TMPDIR/waits" parent 3>&- 4>&-
    assert_line --regexp "^  fd 4 of waits.*, the write end of pipe [0-9]+, from pipe\(\) at waits.c:$(line_of "the pipe")\.$"
    run -1 timeout 60 lastclose run -- "$BATS_FILE_TMPDIR/waits" writer
    assert_line --partial "A writer that keeps the other end open never gets SIGPIPE."
    refute_line --regexp "^(Never|It) closed"
}

@test "waiting for a timer, the network or something outside is no hang" {
    local way jobs=()
    for way in sleep timer limit network; do
        timeout 60 lastclose run -- "$BATS_FILE_TMPDIR/waits" "$way" 2>"$way.steps" 3>&- &
        jobs+=("$!")
    done
    exec 5>held && flock 5
    start lastclose run -- sh -c 'cat | cat && flock held true' <>"$(mkfifo in && echo in)" 2>outside 5>&-
    for way in "${jobs[@]}"; do wait "$way"; done
    grep -q '→ blocks' sleep.steps limit.steps
    refute grep hung outside
    start lastclose run -- flock held true 2>locked 5>&-
    await grep -q 'flock(.*→ blocks' locked
    exec 5>&-
    wait $!
}

@test "on a lastclosefs, its events come beside the calls that caused them" {
    compile <<<'int main(void) { int fd = creat("f", 0644); unlink("f"); dup(fd); close(fd); return write(4, "x", 1) < 0; }'
    local wanted='["create","open"] ["unlink"] ["flush"] ["write"] ["flush","release","forget","free"]'
    calls 0 --scratch -- ./a.out
    assert_equal "$(of_calls '[.events[].event] | select(length > 0)')" "$wanted"
    mount_fs
    cd "$MNT"
    calls 0 -- "$WORK/a.out"
    assert_equal "$(of_calls '[.events[].event] | select(length > 0)')" "$wanted"
    run -0 timeout 60 lastclose run --scratch -o size=1M -o semantics=nfs -- "$WORK/a.out"
    assert_line --partial "│ hide"
    refused "-o is for the mount of --scratch" lastclose run -o size=1M -- true
    refused "no-such-option" lastclose run --scratch -o no-such-option -- true
}

@test "the program has its own input, output, environment and signals" {
    local probe='cat; env | grep -v ^_=; grep -E "^Sig(Blk|Ign)" /proc/self/status; ls /proc/self/fd'
    assert_equal "$(trap '' USR2 && echo in | lastclose run -- sh -c "$probe" 2>/dev/null)" \
        "$(trap '' USR2 && echo in | sh -c "$probe")"
    calls 1 -- sh -c 'kill -SEGV $$'
    assert_equal "$(jq 'select(.event == "end").signal' <<<"$output")" 11
    start lastclose run -- sh -c 'trap "exit 0" TERM; touch ready; while :; do sleep 0.05; done' 2>/dev/null
    await test -e ready
    kill $! && wait $!
    refused "cannot run no-such-program" lastclose run -- no-such-program
}

@test "nothing outlives a killed lastclose, and what outlives the program goes on working" {
    # shellcheck disable=SC2016
    start lastclose run --scratch -- sh -c 'sleep 100 & echo $! >"$0"; kill -STOP $$' "$WORK/pid" 2>/dev/null
    await test -s pid
    kill -KILL $!
    await is_gone "$(<pid)"
    await rmdir "$TMPDIR" 2>/dev/null
    mkfifo go
    run -0 timeout 60 lastclose run -- sh -c '(read -r _ <go; echo done >later) >/dev/null 2>&1 &' 3>&-
    assert_line --partial "1 of its processes goes on"
    refute_line --partial "It closed every"
    echo >go
    await test -s later
}

@test "in a terminal it steps on Enter, and job control and Ctrl-C work" {
    compile -g <<<'int main(void) { char c; dup(1); dup(2); return read(0, &c, 1) != 1; }'
    terminal "PS1='$ ' bash --norc"
    term send-keys "clear; lastclose run ./a.out" Enter
    screen_shows 'execve.*\[Enter'
    term send-keys Enter
    screen_shows 'dup\(1\) → \[Enter'
    term send-keys c Enter
    screen_shows 'dup\(2\) → 4'
    term send-keys C-z
    screen_shows 'Stopped +lastclose run'
    term send-keys 'fg; echo "status $?"' Enter x Enter
    screen_shows 'status 0'
    term send-keys 'clear; lastclose run ./a.out; echo "status $?"' Enter
    screen_shows 'execve.*\[Enter'
    term send-keys C-c
    screen_shows 'killed by SIGINT'
    screen_shows 'status 1'
}

@test "what a program does with the terminal and the time zone is not shown" {
    compile -g -include time.h <<'END'
int main(void) {
    char word[9] = "";
    int fd = open("/dev/tty", O_RDWR);
    localtime(&(time_t){0});
    fopen("/etc/localtime", "r");
    write(fd, "word? ", 6);
    read(fd, word, 8);
    return word[0] != 'x';
}
END
    terminal "env -u TZ lastclose run --json ./a.out >calls; echo status \$?; read -r _"
    screen_shows 'word\?'
    term send-keys x Enter
    screen_shows 'status 0'
    output=$(<calls)
    assert_equal "$(of_calls '"\(.call):\(.line)"')" "execve:null open:3 open:5 exit:null"
}

@test "where tracing is refused or cannot work, one line says so" {
    refused "another debugger is attached" env ASAN_OPTIONS=detect_leaks=0 strace -f -o /dev/null lastclose run -- true
    calls 1 -- strace -o /dev/null true
    assert_equal "$(grep -c '^lastclose: strace.* uses ptrace' <<<"${stderr:?}")" 1
    compile -fsanitize=address <<<'int main(void) { return 0; }'
    calls 0 -- ./a.out
    assert_equal "$stderr" "lastclose: LeakSanitizer cannot work in a traced program, so it is turned off"
}

@test "the page has the source as text, and stops at 1,000 steps" {
    compile -g <<'END'
int main(void) { /* </script><img id=x onerror=alert(1)> */
    for (int i = 0; i < 600; i++) close(dup(1));
}
END
    timeout 100 lastclose run --html page.html -- ./a.out 2>/dev/null
    run -0 timeout 200 python3 "$SOURCE/tests/programs/browse.py" 3>&- <<<$'open page.html#2\ntext body\npress End\ntext body'
    assert_output --partial "/* </script><img id=x onerror=alert(1)> */"
    assert_output --partial "dup(1)"
    assert_output --regexp "1,?000.*1,?202"
    refused "would replace the program" lastclose run --html a.out -- ./a.out
}

@test "memory does not grow with a long run" {
    [[ $SANITIZED == no ]] || skip "ASan keeps what was freed"
    # shellcheck disable=SC2016
    local script='for ((i = 0; i < $0; i++)); do : >f; ((i % 50)) || (:); done; awk "/VmHWM/ { print \$2 }" /proc/$PPID/status'
    local short long
    short=$(timeout 100 lastclose run -- bash -c "$script" 100 2>/dev/null)
    long=$(timeout 100 lastclose run -- bash -c "$script" 1000 2>/dev/null)
    assert [ "$long" -lt $((short + 400)) ]
}
