# lastclose check --as-c: its programs compile without a warning, and agree with lastclose check.

load helper

STRICT=(-Wall -Wextra -Werror)

# build NAME [FLAG...]: makes ./program from a check.
build() {
    lastclose check --as-c "$1" >program.c
    cc "${STRICT[@]}" "${@:2}" -o program program.c
}

# each JOBS COMMAND: runs it for each name on standard input, as $0, and names those that fail.
each() {
    xargs -n 1 -P "$1" sh -c "{ $2; } || echo \"\$0 gave \$?\"" 2>&1
}

@test "every check's program compiles without a warning, and passes on tmpfs" {
    make_reference
    lastclose check --list | cut -d' ' -f1 >names
    # shellcheck disable=SC2016
    assert_equal "$(each 2 'lastclose check --as-c $0 >$0.c' <names)" ""
    assert_equal "$(each "$(nproc)" "cc ${STRICT[*]} -pipe -o \$0 \$0.c" <names)" ""
    grep -l want_space -- *.c | sed 's/\.c$//' >space
    assert [ -s space ]
    assert_equal "$(grep -vxFf space names | each 4 "timeout 100 ./\$0 $REFERENCE")" ""
    assert_equal "$(ls -A "$REFERENCE")" ""

    # Only root's tests have /dev/shm to themselves, and space can be judged only on a quiet disk.
    local quiet=$REFERENCE
    ((EUID == 0)) || { UNTRACED=1 mount_fs && quiet=$MNT; }
    assert_equal "$(each 1 "timeout 100 ./\$0 $quiet" <space)" ""
    assert_equal "$(ls -A "$quiet")" ""

    command -v clang >/dev/null || skip "all passed with cc, but clang is missing"
    # It is slow to start, so it gets only the programs that use a word which none before has.
    awk 'FNR == 1 { code = 0 } /^#define/ { code = 1 }
        code {
            gsub(/"[^"]*"/, "")
            for (i = split($0, words, /[^A-Za-z_]+/); i; i--) if (!seen[words[i]]++) print FILENAME
        }' ./*.c | uniq | xargs clang "${STRICT[@]}" -fsyntax-only
}

@test "on bindfs a program names the call that goes wrong, and leaves nothing" {
    local name said=()
    local names=(no-hidden-name parent-can-be-removed lock-goes-at-link-close tmpfile-excl waiter-wakes)
    mkdir behind
    for name in "${names[@]}"; do
        build "$name" -O2
        mv program "$name"
    done
    timeout 60 bindfs --no-allow-other behind "$MNT" 3>&-
    for name in "${names[@]}"; do
        run timeout 60 "./$name" "$MNT"
        said+=("$status ${output#line *: }")
    done
    fusermount3 -u "$MNT"

    assert_regex "${said[0]}" '^1 list_names.*: wanted reads\(""\), got [0-9]+ "\.fuse_hidden'
    assert_equal "${said[1]}" '1 rmdir("folder"): wanted succeeds(), got -1 (Directory not empty)'
    assert_regex "${said[2]}" '^1 set_lock\(g, F_SETLK, F_WRLCK, 0, 0\): wanted succeeds'
    assert_regex "${said[3]}" '^2 .*O_TMPFILE.*cannot be made here'
    assert_equal "${said[4]}" "0 "
    assert_equal "$(ls -A behind)" ""
}

@test "a call that does not block, wrong space, a hang and a failed set-up are each told" {
    mount_fs
    printf '%s\n' 'A: f = open f rw,create' 'A: lock f write wait => blocks' 'A: await' >own.check
    build own.check
    run -1 timeout 60 ./program "$MNT"
    assert_output --partial 'set_lock(f, F_SETLKW, F_WRLCK, 0, 0): wanted it to block, got 0'

    printf '%s\n' 'A: put f 1M' 'df => 1M' 'A: f = open f' 'A: unlink f' 'df => 0' >own.check
    build own.check
    run -1 timeout 60 ./program "$MNT"
    assert_output --partial 'wanted about -1048576, got 0'

    printf '%s\n' 'A: mkfifo pipe' 'B: open pipe ro' >own.check
    lastclose check --as-c own.check | sed 's/^#define SECONDS .*/#define SECONDS 2/' | cc -o program -xc -
    run -1 timeout 60 ./program "$MNT"
    assert_output 'open("pipe", O_RDONLY): wanted an answer, got none in time'

    printf '%s\n' 'A: open missing' 'A: unlink missing' >own.check
    build own.check
    run -2 timeout 60 ./program "$MNT"
    assert_output --partial 'open("missing", O_RDONLY): wanted succeeds(), got -1 (No such file'
    refused "usage: ./program DIR" ./program
    refused "missing: No such file" ./program missing
    assert_equal "$(ls -A "$MNT")" ""
}

@test "repeat is honoured, each time in a new folder" {
    printf '%s\n' 'repeat 3' 'A: mkdir once' >own.check
    build own.check
    strace -f -o calls -e trace=mkdir,mkdirat ./program .
    assert_equal "$(grep -c '"once".* = 0' calls)" 3
}

@test "the verbs that only a user's check may have work too" {
    cat >own.check <<'END'
A: r w = pipe
A: write w "piped"
A: read r => "piped"
A: mkdir folder 0700
A: chdir folder
A: put file 4K
A: chdir
A: symlink folder/file link
A: truncate link 3K
A: f = open link
A: g = dup2 f r
A: readall g => 3K
A: tell f => 3K
A: cloexec f
A: exec
A: tell f => EBADF
A: stat folder mode => 0700
A: unlink nothing => any
END
    run -0 lastclose check . own.check
    assert_line --partial "1 pass"
    build own.check -O2
    ./program .
}

@test "titles, names and data stay text" {
    cat >own.check <<'END'
title */ #error no /* %s é ??/
MAIN: int = open "a\"b\\ * ??= %n é" rw,create
MAIN: write int "\x001\xffa\n??=\"%s"
MAIN: fork é
é: pread int 0 => "\x001\xffa\n??=\"%s"
é: got = dup int
é: ü = mmap got 4
é: got = mmap got 4
é: peek got 2 => "\x001"
é: munmap ü
me: ls => "a\"b\\ * ??= %n é"
END
    run -0 lastclose check . own.check
    assert_line --partial "1 pass"
    build own.check -O2 -trigraphs
    ./program .
    grep -F '#error no' program.c
}

@test "what cannot be printed is refused by name, and nothing is printed" {
    printf '%s\n' 'A: put f "x"' 'A: m s = openpty' >own.check
    refused "own.check:2: --as-c has no C for 'openpty'" lastclose check --as-c own.check
    echo 'A: close 1' >own.check
    refused "'close' on a descriptor that is given by number" lastclose check --as-c own.check
    echo 'A thread: mkdir d' >own.check
    refused "'mkdir' in a thread" lastclose check --as-c own.check
    refused "takes one check" lastclose check --as-c 'lock-*'
    refused "no check or file called 'nothing'" lastclose check --as-c nothing
    run -2 lastclose check --as-c no-hidden-name .
    assert_output --partial "stands alone"
}
