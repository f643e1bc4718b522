# lastclose audit in a project: where it runs, what it reports, and what CI reads.
# shellcheck disable=SC2016,SC2034

load helper
load audit

twice() {
    c_program <<'END'
void tidy(int fd) { close(fd); }
int main(int argc, char **argv) {
    for (int i = 0; i < 3; i++) { int fd = creat(argv[1], 0644); close(fd); tidy(fd); }
}
END
}

@test "a plain audit has the first five kinds, and says that there are more" {
    twice
    run -0 timeout 60 lastclose audit -- ./a.out f
    assert_line "There are 9 more kinds of finding, which --kinds all turns on."
    run -1 timeout 60 lastclose audit --here -- ./a.out f
    assert_line --regexp '^double-close: f, by a.out\[[0-9]+\] \(3 times\)$'
    assert_line "  closed again in tidy, a.c:1"
    assert_line "               by main, a.c:3"
    run -0 timeout 60 lastclose audit --here --kinds lock-lost,close-retried -- ./a.out f
    assert_line "close-retried was not looked for: it needs --fail-close."
    refused "'double' is no kind of finding" lastclose audit --kinds lock-lost,double -- true
    refused "--copy is for the scratch mount" lastclose audit --here --copy . -- true
}

@test "the rule that a finding prints ignores it, whatever its name is" {
    twice
    local name
    for name in plain $'a b#"\'*[\\\n\e\xff\xc3\xa9'; do
        run -1 timeout 60 lastclose audit --here -- bash -c 'exec 5>>"$0"; rm "$0"; echo x >&5; ./a.out "$0"' "$name"
        grep '^  Ignore: ' <<<"$output" >rules
        audit 0 --here --ignore rules -- bash -c 'exec 5>>"$0"; rm "$0"; echo x >&5; ./a.out "$0"' "$name"
        assert_equal "$(jq .findings_ignored <<<"$output")" 4
        audit 1 --here --ignore rules -- bash -c 'exec 5>>other; rm other; echo x >&5'
    done
    for rule in double-close 'path="d/* f"' 'command=a.out # ours' $'\ufeffKIND = *-close  function=main\r'; do
        mkdir -p d && echo "$rule" >rules
        audit 0 --here --ignore rules -- ./a.out "d/a f"
    done
    printf '%s\n' lock-lost 'double-close function=other' 'path=g' 'command=b.out' >rules
    audit 1 --here --ignore rules -- ./a.out f
}

@test "a bad rule is refused with its line, before the command runs" {
    local rule wanted
    while IFS='|' read -r rule wanted; do
        printf '# ours\n%s\n' "$rule" >rules
        refused "rules:2: $wanted" lastclose audit --ignore rules -- touch "$WORK/ran"
    done <<'END'
lock-lose|'lock-lose' is no kind
file=x|'file=' is none of
lock-lost path=a b|a rule has one kind at most
path="a|a closing quote
path=|path= has no pattern
END
    printf '# ours\rdouble-close\r' >rules
    refused "rules:1: a line ends with CR alone" lastclose audit --ignore rules -- touch "$WORK/ran"
    refused "cannot read absent" lastclose audit --ignore absent -- touch "$WORK/ran"
    refused "absent/out" lastclose audit --sarif absent/out -- touch "$WORK/ran"
    assert [ ! -e ran ]
}

@test "SARIF has the rule, the line and the stacks, and names stay text" {
    twice
    audit 1 --here --sarif out.sarif -- ./a.out $'[x](y) {0}\xff'
    assert_equal "$(jq -c '.runs[0] | .results[0] as $r | [$r.ruleId, $r.occurrenceCount, $r.locations[0].physicalLocation,
        [$r.stacks[].message.text], (.tool.driver.rules | any(.id == $r.ruleId))]' out.sarif)" \
        '["double-close",3,{"artifactLocation":{"uri":"a.c"},"region":{"startLine":1}},["closed again","closed first","opened"],true]'
    assert_regex "$(jq -r '.runs[0].results[0].message.text' out.sarif)" '^\\\[x\\\]\(y\) \{\{0\}\}\\xff, by a.out'
    audit 0 --sarif out.sarif -- touch f
    assert_equal "$(jq -c '[.version, .runs[0].results]' out.sarif)" '["2.1.0",[]]'
}

@test "the first five kinds have stacks too, on the mount and here" {
    c_program <<'END'
int main(void) {
    int fd = open("db", O_RDWR | O_CREAT, 0644), other = open("db", O_RDONLY);
    lockf(fd, F_LOCK, 0);
    close(other);
    write(fd, "x", 1);
}
END
    for WHERE in "" --here; do
        audit 1 -- "$WORK/a.out"
        assert_equal "$(finding .kind) $(lines_of_finding)" "lock-lost 4 2"
    done
}

@test "TMPDIR is on the mount but is not the working directory, and paths stay short" {
    audit 1 -o size=1M -- bash -ec '[[ ! $TMPDIR -ef . && $(stat -c %d "$TMPDIR") == $(stat -c %d .) && -z $(ls -A) ]]
        ! head -c 2M /dev/zero >big; rm big
        mkdir d; exec 5>>d/log 6>>"$TMPDIR/other"; rm d/log "$TMPDIR/other"; echo >&5; echo >&6'
    assert_equal "$(jq -c '[.findings[].path] | sort' <<<"$output")" '["d/log","other"]'
    refused "no-such-option" lastclose audit -o no-such-option -- true
}

@test "a program may give up being root, and until then nobody else can come in" {
    ((EUID == 0)) || skip "only root can give that up"
    TMPDIR=/tmp audit 1 -- bash -ec 'test "$(stat -c %a ../..) $(stat -c %a .)" = "700 755"
        setpriv --reuid=65534 --regid=65534 --clear-groups bash -ec "exec 5>>\$PWD/log; mktemp; rm log; echo >&5"'
    found "write-after-unlink log bash"
}

@test "where ptrace is refused, or the command needs it, the first five kinds still work on the mount" {
    local script='exec 5>>log; rm log; echo >&5'
    run -1 --separate-stderr env ASAN_OPTIONS=detect_leaks=0 timeout 60 strace -f -o /dev/null lastclose audit -- bash -c "$script"
    assert_line --partial "write-after-unlink: log"
    assert_regex "${stderr:?}" "another debugger is attached, so only the mount's events"
    refused "without --here" env ASAN_OPTIONS=detect_leaks=0 strace -f -o /dev/null lastclose audit --here -- true
    audit 1 -- strace -o /dev/null bash -c "$script"
    assert_equal "$(jq -c '[.traced, .findings[].kind]' <<<"$output")" '[false,"write-after-unlink"]'
}

@test "it says beforehand that a command will be repeated here, and when it saw nothing" {
    run -0 timeout 60 lastclose audit --here --fail-close -- sh -c 'echo ran | tee -a runs'
    assert_line --index 0 --partial "--fail-close will repeat the command in this directory"
    assert_line "lastclose: the command will now run 2 times more in this directory"
    assert_equal "$(wc -l <runs)" 3
    c_program -static <<<'int main(void) {}'
    run -0 timeout 60 lastclose audit --here -- ./a.out
    assert_line --index -1 --partial "nothing was audited"
}

@test "a long run tells how far it is" {
    start lastclose audit --here -- sleep 100 2>errors
    await grep -qE '^lastclose: 1[0-9] s into the audit: [0-9]+ events?, 0 findings so far$' errors
}

@test "a program with a newline in its name has lines, and a pipe is no file in SARIF" {
    twice
    mv a.out $'a\nb'
    audit 1 --here -- $'./a\nb' f
    assert_equal "$(lines_of_finding)" "1 3"
    python 1 'ends = os.pipe(); os.close(ends[0]); ctypes.CDLL(None).close(ends[0])' --here --sarif out.sarif
    assert_equal "$(jq '.runs[0].results[0].locations[0] | has("physicalLocation")' out.sarif)" false
}
