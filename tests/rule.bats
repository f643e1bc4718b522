# The rule, as a shell sees it. Nothing here waits: it holds when the call returns.

load helper

MIB=1048576

setup() {
    setup_work
    mount_fs size=8M
    cd "$MNT" || return
}

# Leaves descriptor 5 as the only thing that keeps a file of 1 MiB.
make_orphan() {
    exec 5<>f
    head -c "$MIB" /dev/urandom >&5
    rm f
}

@test "C4: an unlinked file keeps its space until the last close" {
    make_orphan
    assert_equal "$(used_bytes)" "$MIB"
    assert_equal "$(status_of '.inodes[] | [.name, .state, .nlink, .opens, .bytes]')" \
        "[\"f\",\"orphan\",0,1,$MIB]"
    exec 5>&-
    assert_equal "$(used_bytes)" 0
    assert_equal "$(events_of 'select(.name == "f") | .event' | grep -o 'flush release.*')" \
        "flush release forget free"
}

@test "C4: a file that is not open goes at its unlink" {
    head -c "$MIB" /dev/zero >f
    rm f
    assert_equal "$(used_bytes)" 0
}

@test "C4, C6, C7: statfs is exact straight after each close, exit and munmap" {
    run -0 timeout 100 races settle
}

@test "C3: a dup shares the offset, and only its last close releases" {
    printf abcdef >f
    exec 5<f 6<&5
    rm f
    read -r -N 2 first <&5
    exec 5<&-
    read -r -N 2 second <&6
    assert_equal "$first$second" abcd
    assert_equal "$(status_of '.inodes[].opens')" 1
    exec 6<&-
    assert_equal "$(status_of .inodes)" '[]'
}

@test "U1: no hidden name is left, and the parent can be removed" {
    mkdir d
    exec 5>d/f
    rm d/f
    assert_equal "$(ls -A d)" ""
    rmdir d
    assert_equal "$(stat -Lc %h /dev/fd/5)" 0
}

@test "U3: a full disk stays full until the last close, and takes a write at once" {
    exec 5>big
    head -c $((8 * MIB)) /dev/zero >&5
    rm big
    assert_equal "$(du -sB1 . | cut -f1)" 0
    run -1 dd if=/dev/zero of=next bs=4k count=1
    assert_output --partial "No space left on device"
    exec 5>&-
    head -c $((8 * MIB)) /dev/zero >next
}

@test "U4: a child keeps it alive, and kill -9 lets it go" {
    make_orphan
    start tail -f /dev/null
    exec 5>&-
    assert_equal "$(used_bytes)" "$MIB"
    kill -KILL $!
    wait $! || true
    assert_equal "$(used_bytes)" 0
}

@test "U5: a hard link keeps it linked, and a rename over it makes an orphan" {
    echo old >f
    ln f g
    exec 5<f
    rm f
    assert_equal "$(status_of '.inodes[] | [.name, .state]')" '["g","linked"]'
    echo new >h
    mv h g
    assert_equal "$(status_of '.inodes[] | [.name, .state]')" '["g","orphan"]'
    assert_equal "$(cat - g <&5)" $'old\nnew'
    assert_not_equal "$(stat -c %i g)" "$(stat -Lc %i /dev/fd/5)"
}

@test "U6: /proc reopens an orphan, but cannot name it" {
    make_orphan
    assert_equal "$(wc -c </dev/fd/5)" "$MIB"
    run -1 ln -L /dev/fd/5 again
    assert_output --partial "No such file"
    truncate -s 0 /dev/fd/5
    assert_equal "$(used_bytes)" 0
}

@test "U9: a removed working directory is pinned, empty and takes no entry" {
    mkdir d
    cd d
    rmdir ../d
    assert_equal "$(stat -c %h .)" 0
    run -1 touch new
    assert_equal "$(status_of '.inodes[] | [.name, .state]')" '["d","pinned"]'
    cd "$MNT"
    assert_equal "$(status_of .used_inodes)" 1
}

@test "U10: readers that race a rename get a whole file" {
    run -0 timeout 60 races replace
}

@test "U11: unlinking while listing a large directory misses nothing" {
    run -0 timeout 100 races purge
}

@test "a program runs on after it is unlinked" {
    cp "$(type -P cat)" cat
    mkfifo "$WORK/in" "$WORK/out"
    start sh -c "exec ./cat <'$WORK/in' >'$WORK/out'"
    exec 5>"$WORK/in" 6<"$WORK/out"
    echo one >&5
    read -r -t 60 line <&6
    rm cat
    echo two >&5
    read -r -t 60 line <&6
    assert_equal "$line $(status_of '.inodes[].state')" "two orphan"
    exec 5>&-
    wait $!
    assert_equal "$(used_bytes)" 0
}
