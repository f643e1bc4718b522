# lastclose status: who holds what, in words, JSON and DOT.

load helper

setup() {
    setup_work
    mount_fs size=64M
}

@test "descriptors are grouped by description, with flags, offset and close-on-exec" {
    start_python <<END
os.closerange(3, 20)
a = os.open("$MNT/f", os.O_RDWR | os.O_CREAT)
os.write(a, b"x" * 5000)
os.dup2(a, 20)
os.dup2(os.open("$MNT/f", os.O_WRONLY | os.O_APPEND), 21)
os.unlink("$MNT/f")
hold()
END
    assert_equal "$(status_of '[.inodes[].holders[] | [.fd, .description, .flags, .offset, .cloexec]]')" \
        '[[3,1,"rw",5000,true],[20,1,"rw",5000,false],[4,2,"wo,append",0,true],[21,2,"wo,append",0,false]]'
    echo named >"$MNT/g"
    run -0 lastclose status "$MNT"
    assert_line "df 12 KiB = du 4 KiB + 8 KiB in 1 nameless inode"
    assert_line "f: inode 2, orphan, 0 links, 2 opens, 8 KiB"
    assert_line --regexp "^  unlinked by python3\[$!\] at 20"
    assert_line "    python3[$!] fd 3, close-on-exec"
    assert_line "  freed when 4 descriptors are closed"
    assert_equal "$(du -sB1 "$MNT" | cut -f1)" 4096
}

hold_in_every_way() {
    head -c 4096 /dev/zero | tee "$MNT/mapped" "$MNT/path" >"$MNT/open"
    cp "$(type -P tail)" "$MNT/program"
    mkdir "$MNT/directory"
    start "$MNT/program" -f /dev/null
    await test "/proc/$!/fd/3" -ef /dev/null # so it has been loaded
    start_python <<END
import ctypes
os.chdir("$MNT/directory")
os.open("../open", os.O_RDONLY)
os.open("../path", os.O_PATH)
fd = os.open("../mapped", os.O_RDONLY)
ctypes.CDLL(None).mmap(None, ctypes.c_size_t(4096), mmap.PROT_READ, mmap.MAP_SHARED, fd, ctypes.c_long(0))
os.close(fd)
hold()
END
    rm -r "${MNT:?}"/*
}

@test "mappings, programs, working directories and O_PATH are named, as lsof names them" {
    hold_in_every_way
    assert_equal "$(status_of '[.inodes[] | [.name, .state, .holders[].kind, .unseen_handles] | join(" ")] | sort[]')" \
        "directory pinned cwd 0
mapped orphan map 0
open orphan fd 0
path pinned fd 0
program orphan exe 0"
    diff <(status_of '.inodes[] | "\(.holders[].pid) \(.ino)"' | sort) \
        <(timeout 60 lsof -w -Fpi "$MNT" | awk '/^p/ { pid = substr($0, 2) } /^i/ { print pid, substr($0, 2) }' | sort -u)
}

@test "looking causes no event and drops no lock" {
    hold_in_every_way
    start_python <<END
f = open("$MNT/locked", "w")
fcntl.lockf(f, fcntl.LOCK_EX)
hold()
END
    local before
    before=$(status_of .)
    lastclose status "$MNT/locked" >/dev/null
    lastclose status --dot "$MNT" >/dev/null
    assert_equal "$(status_of .)" "$before"
}

@test "a descriptor in flight has no visible holder, and status says so" {
    start_python <<END
near, far = socket.socketpair()
with open("$MNT/f", "w") as f: socket.send_fds(near, [b"x"], [f.fileno()])
os.unlink("$MNT/f")
hold()
END
    assert_equal "$(status_of '.inodes[] | [.holders, .unseen_handles]')" '[[],1]'
    run -0 lastclose status "$MNT"
    assert_line --partial "1 handle with no visible holder"
}

@test "status does not list itself beside the shell that it inherited from" {
    exec 5>"$MNT/f"
    lastclose status --json "$MNT" >status.json
    assert_equal "$(jq -c '[.inodes[].holders[].pid]' status.json)" "[$BASHPID]"
    exec 5>&-
    lastclose status --json "$MNT" >status.json 5>"$MNT/f"
    assert_equal "$(jq -c '[.inodes[].unseen_handles]' status.json)" "[0]"
}

@test "names stay text in words, JSON and the rendered graph" {
    local name=$'a\nb\e[31m"<b>&amp;\\N漢\xff'
    exec 5>"$MNT/$name"
    rm "$MNT/$name"
    run -0 lastclose status "$MNT"
    assert_line --partial 'a\nb\x1b[31m"<b>&amp;\N漢\xff: inode 2'
    assert_equal "$(status_of '.inodes[].name_hex')" "$(printf %s "$name" | od -An -tx1 | tr -d ' \n')"
    lastclose status --dot "$MNT" | dot -Tjson >graph.json
    run -0 jq -r '.. | .text? // empty' graph.json
    assert_line 'was called a\nb\x1b[31m"<b>&amp;\N漢\xff'
}

@test "the graph joins descriptors to descriptions to inodes" {
    start_python <<END
os.dup(os.open("$MNT/f", os.O_RDWR | os.O_CREAT))
os.open("$MNT/f", os.O_RDONLY)
hold()
END
    lastclose status --dot "$MNT" | dot -Tplain >graph.txt
    assert_equal "$(awk '/^edge/ { print $2, $3 }' graph.txt | tr -d '0-9_' | sort | uniq -c | xargs)" \
        "2 description inode 1 inode name 3 process description"
}

# cpu_ms COMMAND...: its processor time outside the kernel, which a busy machine hardly changes.
cpu_ms() {
    local TIMEFORMAT=%3U
    { time timeout 100 "$@" >/dev/null 2>&1; } 2>&1 | awk '{ printf "%d", $1 * 1000 }'
}

# The first file has the higher numbers, so the table is met out of order.
@test "with thousands of descriptors, the graph costs about what the list does" {
    start_python <<END
import resource
resource.setrlimit(resource.RLIMIT_NOFILE, (14100, 14100))
for name, numbers in ("$MNT/f", range(7100, 14100)), ("$MNT/g", range(100, 7100)):
    os.open(name, os.O_CREAT)
    path = os.open(name, os.O_PATH)
    for number in numbers: os.dup2(path, number)
hold()
END
    assert [ "$(cpu_ms lastclose status --dot "$MNT")" -lt $((100 + 2 * $(cpu_ms lastclose status "$MNT"))) ]
    assert_equal "$(lastclose status --dot "$MNT" | grep -c ':e -> description')" 14004
}
