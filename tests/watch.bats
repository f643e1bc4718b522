# lastclose watch, through tmux.

load helper

setup() {
    setup_work
    mount_fs size=4M
}

# Each test ends it first: a hang-up's SIGCONT can leave LeakSanitizer spinning at exit.
quit() {
    term send-keys q
    screen_shows "ended with 0"
}

@test "it shows an orphan, a dup that sent no request, the space and the events" {
    terminal "lastclose watch '$MNT'"
    screen_shows "Nothing is open"
    screen_shows "q quit  space pause"
    exec 5<>"$MNT/notes"
    head -c 1M /dev/zero >&5
    rm "$MNT/notes"
    screen_shows "fd 5 .*> rw.*> 2 orphan 0/1 1 MiB +was notes"
    screen_shows "^▒{19}·+$"
    screen_shows "named 0 B .*orphaned 1 MiB .*free 3 MiB"
    screen_shows "\[[0-9]+\] +flush +notes +handle 1"
    exec 7<&5
    screen_shows "\[$BASHPID\] +fd 7 [┘┤]"
    screen_shows "> rw.*(×2|2 refs)"
    exec 5>&- 7>&-
    screen_shows "free +notes +1 MiB returned"
    quit
}

@test "it scrolls through hundreds of rows, pauses, and survives resizing" {
    start_python <<END
for i in range(500): os.open("$MNT/f%d" % i, os.O_RDWR | os.O_CREAT)
hold()
END
    terminal "lastclose watch '$MNT'"
    screen_shows "rows 1-[0-9]+ of 500"
    term send-keys End
    screen_shows "<─ f499$"
    term resize-window -x 30 -y 5
    screen_shows "Too small"
    term resize-window -x 120 -y 40
    term send-keys Home Space
    screen_shows "PAUSED"
    stop_started
    term send-keys Down
    screen_shows "rows 2-[0-9]+ of 500"
    term send-keys Space
    screen_shows "Nothing is open"
    quit
}

@test "a name stays text, and in its column" {
    terminal "lastclose watch '$MNT'"
    exec 5>"$MNT/"$'\e[2J\n' 6>"$MNT/漢字漢字漢字漢字漢字漢字"
    screen_shows '> 2 linked 1/1 0 B +<─ \\x1b\[2J\\n$'
    screen_shows '> 3 linked 1/1 0 B +<─ ….*漢字$'
    quit
}

@test "started inside the mount, it does not keep it busy, and leaves when it goes" {
    terminal "(cd '$MNT' && exec lastclose watch . 7>held)"
    screen_shows "Nothing is open"
    unmount_fs
    screen_shows "has been unmounted"
    screen_shows "ended with 0"
}

@test "without a terminal it says what to use" {
    refused "use status or trace" lastclose watch "$MNT"
}

@test "so that the tables keep up with the events, a look leaves out most idle processes" {
    start_python <<END
near, far = os.pipe()
for i in range(32):
    if os.fork() == 0:
        os.close(far)
        os.read(near, 1)
        os._exit(0)
hold()
END
    local name idle looks visits
    idle=$(pgrep -d '|' -P $!)
    terminal "ASAN_OPTIONS=detect_leaks=0 strace -f -o calls -e trace=openat lastclose watch '$MNT'"
    screen_shows "Nothing is open"
    for name in a b c d e; do
        exec 5>"$MNT/$name"
        screen_shows "\[$BASHPID\] +fd 5 .* $name( |$)"
    done
    quit
    looks=$(grep -c '"/proc",' calls)
    visits=$(grep -cE "\"/proc/($idle)/fd(info)?\"" calls)
    echo "$looks looks, $visits visits"
    assert [ "$visits" -ge 32 ]
    assert [ "$visits" -le $((32 * (2 + looks / 16))) ]
}

@test "it finds a holder that no event names and that held nothing before" {
    start_python <<END
signal.signal(signal.SIGUSR1, lambda *_: os.open("$MNT/f", os.O_PATH))
hold()
END
    local holder=$!
    exec 5>"$MNT/f"
    terminal "lastclose watch '$MNT'"
    screen_shows "fd 5 "
    kill -USR1 "$holder"
    screen_shows "\[$holder\] +fd [0-9]+ ─> O_PATH"
    quit
}

@test "at 80 columns it shows every name, and what a hidden one was" {
    unmount_fs
    mount_fs semantics=nfs
    terminal "lastclose watch '$MNT'"
    touch "$MNT/one"
    ln "$MNT/one" "$MNT/two"
    exec 5<"$MNT/one" 6>"$MNT/log"
    rm "$MNT/log"
    screen_shows "> 2 linked 2/1 0 B +<┬ one$"
    screen_shows " └ two$"
    screen_shows "> 3 hidden 1/1 0 B +<─ \.nfs0"
    screen_shows "  was log$"
    screen_shows " by rm\[[0-9]+\]$"
    quit
}

@test "on another filesystem it shows deleted files, and says that there are no events" {
    make_reference
    terminal "lastclose watch '$REFERENCE' 7>inherited"
    screen_shows "^No events"
    assert_equal "$(lastclose holders --json inherited | jq -c '[.inodes[].holders[]]')" '[]'
    exec 5>"$REFERENCE/big"
    head -c 8M /dev/zero >&5
    rm "$REFERENCE/big"
    screen_shows "fd 5 .*> $(stat -Lc %i /dev/fd/5) .*8 MiB +was .*/big$"
    quit
}

@test "--pid shows a process's table until it ends" {
    start_python <<END
os.closerange(3, 1024)
near, far = os.pipe()
os.dup2(far, 20)
hold()
END
    terminal "lastclose watch --pid $!"
    screen_shows "fd 20 "
    screen_shows "write end(, | ×)2 "
    screen_shows "> pipe [0-9]+"
    stop_started
    screen_shows "has ended"
    screen_shows "ended with 0"
}

@test "a path or process that is not there is refused" {
    refused "absent: No such file" lastclose watch absent
    refused "no such process" lastclose watch --pid 2147483647
    refused "not both" lastclose watch --pid 1 .
    refused "--pid" lastclose watch --pid 0
}
