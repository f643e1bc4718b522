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
    screen_shows "fd 5 .*> rw.* notes +orphan 0/1 +1 MiB"
    screen_shows "^▒{19}·+$"
    screen_shows "named 0 B .*orphaned 1 MiB .*free 3 MiB"
    screen_shows "\[[0-9]+\] +flush +notes +handle 1"
    exec 7<&5
    screen_shows "\[$BASHPID\] +fd 7 ─[┘┤]"
    exec 5>&- 7>&-
    screen_shows "free +notes +1 MiB returned"
    quit
}

@test "it scrolls through thousands of rows, pauses, and survives resizing" {
    start_python <<END
import resource
resource.setrlimit(resource.RLIMIT_NOFILE, (2100, 2100))
for i in range(2000): os.open("$MNT/f%d" % i, os.O_RDWR | os.O_CREAT)
hold()
END
    terminal "lastclose watch '$MNT'"
    screen_shows "rows 1-[0-9]+ of 2000"
    term send-keys End
    screen_shows "> f1999 "
    term resize-window -x 30 -y 5
    screen_shows "Too small"
    term resize-window -x 120 -y 40
    term send-keys Home Space
    screen_shows "PAUSED"
    stop_started
    term send-keys Down
    screen_shows "rows 2-[0-9]+ of 2000"
    term send-keys Space
    screen_shows "Nothing is open"
    quit
}

@test "a name stays text, and in its column" {
    terminal "lastclose watch '$MNT'"
    exec 5>"$MNT/"$'\e[2J\n' 6>"$MNT/漢字漢字漢字漢字漢字漢字"
    screen_shows '> \\x1b\[2J\\n +linked 1/1 +0 B$'
    screen_shows '> 漢字.*… +linked 1/1 +0 B$'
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
