# lastclose holders: each kind of holder, files, locks and descriptor tables.
# holders-filesystems.bats has the filesystems, and df.

load helper

# holders_of FILTER ARGUMENT...: through jq, on one line.
holders_of() {
    timeout 60 lastclose holders --json "${@:2}" | jq -rc "$1" | paste -sd ' '
}

# Other programs may have deleted files on the same filesystem.
deleted_here() {
    holders_of ".inodes[] | select(.path | startswith(\"$1/\")) | $2" "$1"
}

hold_deleted() {
    local mode size=0
    for mode in "${@:2}"; do
        head -c "$((size += 64))K" /dev/urandom >"$1/$mode"
        hold "$mode" "$1/$mode"
        rm "$1/$mode"
    done
}

needs_root() {
    ((EUID == 0)) || skip "this needs root"
}

needs_io_uring() {
    python3 -c 'import ctypes; exit(ctypes.CDLL(None).syscall(425, 1, ctypes.create_string_buffer(120)) < 0)' ||
        skip "io_uring is turned off"
}

@test "deleted files come largest first, each once, with every holder" {
    hold_deleted "$WORK" fd thread leader
    local last=$!
    hold fd "/proc/${STARTED[0]}/fd/3"
    assert_equal "$(deleted_here "$WORK" '[.name, .bytes, .state, .opens, [.holders[] | .kind, has("tid")]]')" \
        '["leader",196608,"orphan",1,["fd",true]] ["thread",131072,"orphan",1,["fd",true]] ["fd",65536,"orphan",2,["fd",false,"fd",false]]'
    run -0 lastclose holders "$WORK"
    assert_line --regexp "^    holder\[$last\] fd 3, in thread [0-9]+$"
    assert_line --regexp '^/.*: df has .* used of .* in [0-9]+ deleted files'
    run -0 lastclose holders
    assert_line --partial "$WORK/leader: inode"
}

@test "the advice gives the contents back, and then the space" {
    head -c 1M /dev/urandom >original
    cp original log
    start_python <<<'log = open("log", "a"); hold()'
    rm log
    run -0 lastclose holders "/proc/$!/fd/3"
    eval "$(sed -n 's/^  its contents: //p' <<<"$output")"
    cmp original COPY
    eval "$(grep '^ *truncate' <<<"$output")"
    assert_equal "$(deleted_here "$WORK" .bytes)" 0
    hold_deleted "$WORK" fd
    run -0 lastclose holders "/proc/$!/fd/3"
    assert_line --partial "open for reading, so this is safe only for a log"
}

@test "a mapping, a program and a working directory hold; truncating is not advised for them" {
    hold_deleted "$WORK" map
    cp "$(type -P tail)" program
    start ./program -f /dev/null
    await test "/proc/$!/exe" -ef program
    mkdir gone
    hold cwd gone
    rm -r program gone
    assert_equal "$(deleted_here "$WORK" '"\(.name):\(.state):\(.holders[].kind)"' | tr ' ' '\n' | sort | xargs)" \
        "gone:pinned:cwd map:orphan:map program:orphan:exe"
    run -0 lastclose holders "/proc/${STARTED[1]}/exe"
    assert_line "  its contents: cp /proc/${STARTED[1]}/exe COPY"
    refute_output --partial "truncate -s"
}

@test "a file that is only called deleted, or has another name, is not listed" {
    echo data | tee "real (deleted)" linked >/dev/null
    ln linked other
    hold map "real (deleted)"
    hold fd "real (deleted)"
    hold fd linked
    rm linked
    assert_equal "$(deleted_here "$WORK" .name)" ""
}

@test "a ring's registered file is known by its path, and its size is unknown" {
    needs_io_uring
    hold_deleted "$WORK" uring
    assert_equal "$(deleted_here "$WORK" '[.name, .ino, .bytes, .holders[].kind]')" '["uring",null,null,"io_uring"]'
    echo data >"with space"
    hold uring "with space"
    assert_equal "$(holders_of '.inodes[].holders[] | [.kind, .pid]' "with space")" "[\"io_uring\",$!]"
}

@test "a descriptor in flight gives a hint, and no file is made up" {
    hold_deleted "$WORK" flight
    assert_equal "$(deleted_here "$WORK" .name)" ""
    assert_equal "$(holders_of ".hints[] | select(.pid == $!) | [.kind, .count]" .)" '["in_flight",1]'
    run -0 lastclose holders .
    assert_line --partial "A hint: 1 descriptor is in flight to holder[$!] fd "
}

@test "status and holders name every kind of holder on lastclosefs" {
    needs_root
    needs_io_uring
    mount_fs
    hold_deleted "$MNT" thread leader uring flight
    local flight=$! loop
    mkdir "$MNT/root"
    hold root "$MNT/root"
    rmdir "$MNT/root"
    truncate -s 1M "$MNT/loop"
    loop=$(losetup -f --show "$MNT/loop")
    rm "$MNT/loop"
    local filter='[.inodes[] | "\(.name):\([.holders[].kind] | join("+")):\(.unseen_handles):\(.bytes / 1024)"] | join(" ")'
    local by_status by_holders text
    by_status=$(status_of "$filter") by_holders=$(holders_of "$filter" "$MNT") text=$(lastclose status "$MNT")
    losetup -d "$loop"
    assert_equal "$by_status" "flight::1:256 uring:io_uring:0:192 leader:fd:0:128 thread:fd:0:64 root:root:0:0 loop:loop:0:0"
    assert_equal "$by_holders" "$by_status"
    [[ $text == *"A hint: 1 descriptor is in flight to holder[$flight]"* && $text == *"loop device ${loop#/dev/}"* ]]
    stop_started
    await status_is .handles 0
}

@test "a holder in another mount namespace is found, and its container or service is named" {
    needs_root
    local id
    id=$(sha256sum <<<"$WORK" | cut -c1-64)
    is_named_in "docker-$id.scope" "container ${id:0:12}"
    is_named_in "lastclose-${id:0:8}.service" "service lastclose-${id:0:8}.service"
    is_named_in "lxc.payload.${id:0:8}" "container ${id:0:8}"
}

# is_named_in CGROUP WORDS
is_named_in() {
    local group
    group=$(findmnt -rno TARGET -t cgroup2 | head -n 1)/$1
    mkdir "$group" || skip "no cgroup can be made"
    echo data >f
    mkdir -p view
    # shellcheck disable=SC2016
    start unshare --mount sh -c 'echo $$ >"$1/cgroup.procs"; mount --bind . view; exec sleep 100 <view/f' sh "$group"
    await test "/proc/$!/fd/0" -ef f
    rm f
    run deleted_here "$WORK" '.holders[] | [.group, .other_namespace]'
    stop_started
    await rmdir "$group"
    assert_output "[\"$2\",true]"
}

@test "for a file: its names, holders, locks and waiters, and looking drops no lock" {
    echo data >f
    ln f g
    start_python <<<'f = open("f", "r+"); fcntl.lockf(f, fcntl.LOCK_EX, 10, 5); g = open("g"); fcntl.flock(g, fcntl.LOCK_SH); hold()'
    local owner=$!
    start flock f true
    local waiter=$!
    await grep -q -- "-> FLOCK.* $waiter " /proc/locks
    for _ in first again; do
        assert_equal "$(holders_of '.inodes[] | [([.names[].name] | sort), [.locks[] | .type, .mode, .start, .end, .pid], [.waiters[].pid]]' f g)" \
            "[[\"f\",\"g\"],[\"flock\",\"read\",0,null,$owner,\"fcntl\",\"write\",5,14,$owner],[$waiter]]"
    done
    touch idle
    run -0 lastclose holders idle
    assert_line "  no descriptor or mapping of it is in sight"
}

@test "a lock on lastclosefs is listed, and looking makes no event" {
    mount_fs
    start_python <<<'f = open("mnt/f", "w"); fcntl.lockf(f, fcntl.LOCK_EX); hold()'
    local before
    before=$(status_of .seq)
    assert_equal "$(holders_of '.inodes[] | [.path, .locks[].pid]' "$MNT/f")" "[\"$MNT/f\",$!]"
    lastclose holders "$MNT" >/dev/null
    assert_equal "$(status_of .seq)" "$before"
}

@test "--pid names the write end that keeps a reader from end of file" {
    start_python <<'END'
r, w = os.pipe(); os.dup2(w, 9)
if not os.fork(): os.dup2(r, 0); os.close(9); os.execlp("cat", "cat")
os.close(r); os.close(w); print(flush=True); os.wait()
END
    local parent=$! child
    child=$(pgrep -P "$parent")
    await grep -q pipe_read "/proc/$child/wchan"
    await grep -q do_wait "/proc/$parent/wchan"
    run -0 lastclose holders --pid "$child"
    assert_line --regexp '^ +0 +pipe +pipe:\[[0-9]+\], read end \(ro\)$'
    assert_line "         write end: python3[$parent] fd 9, waiting for a child"
    assert_line --partial "cat[$child] cannot see end of file until python3[$parent] fd 9 is closed"
    assert_equal "$(holders_of ".inodes[] | select(any(.holders[]; .fd == 9)) | [.type, [.holders[] | .fd, .flags]]" --pid "$child")" \
        '["pipe",[9,"wo",0,"ro"]]'
}

@test "--pid shows who holds the other end of a socket and of a terminal" {
    start_python <<'END'
os.closerange(3, 50)
one, two = socket.socketpair()
server = socket.create_server(("127.0.0.1", 0)); client = socket.create_connection(server.getsockname())
master, slave = os.openpty(); served = server.accept()[0]
for to, fd in enumerate([two.fileno(), client.fileno(), slave, one.fileno(), served.fileno(), master], 20): os.dup2(fd, to)
os.closerange(3, 20)
if not os.fork():
    os.closerange(23, 26); os.eventfd(0); print(flush=True); os.read(20, 1); os._exit(0)
os.closerange(20, 23); signal.pause()
END
    local parent=$!
    await test ! -e "/proc/$parent/fd/22"
    run -0 lastclose holders --pid "$(pgrep -P "$parent")"
    assert_output --regexp "20 +socket +socket:\[[0-9]+\], unix \(rw\)"$'\n'" +other end: python3\[$parent\] fd 23"
    assert_output --regexp "21 +socket .*, tcp 127.0.0.1:[0-9]+ to 127.0.0.1:[0-9]+ \(rw\)"$'\n'" +other end: python3\[$parent\] fd 24"
    assert_output --regexp "22 +terminal +/dev/pts/[0-9]+ \(rw\)"$'\n'" +master: python3\[$parent\] fd 25"
    assert_line --regexp '^ +3 +other +anon_inode:\[eventfd\]'
}

@test "names stay text" {
    local name=$'a\e[31m\n<b>"\xff'
    echo data >"$name"
    hold fd "$name"
    rm "$name"
    run -0 lastclose holders .
    assert_line --partial 'a\x1b[31m\n<b>"\xff: inode'
    assert_equal "$(deleted_here "$WORK" .name_hex)" 611b5b33316d0a3c623e22ff
    lastclose holders --dot . | dot -Tsvg | grep -qF '&lt;b&gt;'
}

@test "a stopped mount holds nothing up, and what is held there is still listed" {
    mount_fs
    hold_deleted "$MNT" fd
    kill -STOP "$DAEMON"
    run timeout 60 lastclose holders "$MNT"
    local named=$output code=$status
    run timeout 60 lastclose holders
    kill -CONT "$DAEMON"
    assert_equal "$code $status" "0 0"
    [[ $named == *"df gives no answer"* && $named == *"holder[$!] fd 3"* ]]
}

@test "mistakes are refused, and status points here" {
    refused "absent: No such file or directory" lastclose holders absent
    refused "there is no such process" lastclose holders --pid 2147483647
    refused "--pid" lastclose holders --pid me
    refused "not both" lastclose holders --json --dot
    refused "lastclose holders" lastclose status .
}

@test "the size of a file on another FUSE filesystem is asked of it, not of the kernel's cache" {
    mkdir behind
    timeout 60 bindfs --no-allow-other behind "$MNT" 3>&-
    start_python <<<'fd = os.open("mnt/f", os.O_RDWR | os.O_CREAT); os.write(fd, b"x" * 65536); os.fsync(fd); hold()'
    run holders_of '.inodes[] | select(.name == "f") | .bytes' --pid $!
    stop_started
    fusermount3 -uz "$MNT"
    assert_output 65536
}

@test "a lock on a directory is shown, once though it is shared, and --pid shows who waits" {
    mkdir d
    start_python <<<'fcntl.flock(os.open("d", os.O_RDONLY), fcntl.LOCK_EX); r, w = os.pipe()
if not os.fork(): os.close(w); os.read(r, 1); os._exit(0)
hold()'
    local owner=$!
    start flock d true
    await grep -q -- "-> FLOCK.* $! " /proc/locks
    run -0 lastclose holders d
    assert_line "  exclusive flock, held by python3[$owner]"
    assert_line --partial "and, through the same open file, by python3["
    run -0 lastclose holders --pid $!
    assert_line --partial "exclusive flock, awaited by flock[$!]"
}

@test "a deleted file that is bind-mounted, here or in a container, is found" {
    needs_root
    head -c 64K /dev/urandom | tee ours theirs >/dev/null
    touch here there
    start unshare --mount sh -c 'mount --bind theirs there; exec sleep 100'
    await test "/proc/$!/root$WORK/there" -ef theirs
    mount --bind ours here
    rm ours theirs
    run deleted_here "$WORK" '"\(.name):\(.bytes):\(.holders[] | "\(.kind):\(.pid)")"'
    umount here
    assert_equal "$(tr ' ' '\n' <<<"$output" | sort | xargs)" "here:65536:mount:0 there:65536:mount:$!"
}

@test "a loop device's file on ext4 has its true size and links; a lazily unmounted disk is listed" {
    needs_root
    truncate -s 16M disk
    mkfs.ext4 -q disk
    mount -o loop disk "$MNT"
    head -c 1M /dev/urandom | tee "$MNT/gone" "$MNT/linked" >"$MNT/real (deleted)"
    ln "$MNT/linked" "$MNT/other"
    local name loops=() found
    for name in gone linked "real (deleted)"; do loops+=("$(losetup -f --show "$MNT/$name")"); done
    rm "$MNT/gone" "$MNT/linked"
    found=$(deleted_here "$MNT" '[.name, .bytes]')
    losetup -d "${loops[@]}"
    hold_deleted "$MNT" fd
    umount -l "$MNT"
    assert_equal "$found" '["gone",1048576]'
    assert_equal "$(holders_of ".inodes[] | select(.holders[].pid == $!) | [.name, .bytes, .mountpoint[:7]]")" '["fd",65536,"device "]'
}

@test "a file under a mount point is not called hidden if it has a name elsewhere" {
    needs_root
    head -c 64K /dev/urandom | tee "$MNT/hidden" >"$MNT/seen"
    ln "$MNT/hidden" "$MNT/hidden-too"
    ln "$MNT/seen" seen
    mount -t tmpfs tmpfs "$MNT"
    run holders_of ".filesystems[].covered[] | select(.mountpoint == \"$MNT\") | [.files, .bytes]" .
    umount "$MNT"
    assert_output "[1,65536]"
}
