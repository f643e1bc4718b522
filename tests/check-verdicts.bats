# lastclose check: a verdict is about what was tested, and can be kept in CI.

load helper

# bind [OPTION...]: bindfs on $MNT.
bind() {
    mkdir -p behind
    timeout 60 bindfs --no-allow-other "$@" behind "$MNT" 3>&-
}

teardown() {
    ! mountpoint -q "$MNT" || [[ -n ${DAEMON:-} ]] || fusermount3 -u "$MNT" 2>/dev/null || umount "$MNT"
    teardown_work
}

# check STATUS ARGUMENT...: leaves the JSON in $output.
check() {
    run --separate-stderr "-$1" timeout -k 5 100 lastclose check --json --timeout 60 "${@:2}"
}

results() {
    jq -rc ".results[] | $1" <<<"$output" | paste -sd ' '
}

@test "what fails without the unlink too, or in the set-up, is no failure" {
    cat >own.check <<'END'
check error
A: f = open f rw,create
A: unlink f
A: fchmod f 0600
check set-up
A: f = open f rw,create
A: fchmod f 0600
A: unlink f
A: ls => ""
check real
A: f = open f rw,create
A: unlink f
A: ls => ""
END
    bind --chmod-deny
    check 1 "$MNT" own.check
    assert_equal "$(results .verdict)" "inconclusive inconclusive fail"
    assert_regex "$(results .detail)" '^it fails without the unlink too: fchmod.* in the set-up, fchmod'
}

@test "a control line covers wrong values, down to a then line" {
    local calls=$'A: f = open f rw,create\nA: unlink f\nA: fchmod f 0611\nA: fstat f mode => 0611'
    printf '%s\n' 'control unlink' 'check same' "$calls" 'check none' 'control none' "$calls" \
        'check past' "${calls/A: fstat/$'then\nA: fstat'}" 'check late-test' "$calls" test 'A: close f' >own.check
    bind --chmod-ignore
    check 1 "$MNT" own.check
    assert_equal "$(results .verdict)" "inconclusive fail fail inconclusive"
    refused "'df' is no call" lastclose check . <(echo 'control df')
    refused "'test' stands alone" lastclose check . <(echo 'test this')
    refused "set no name" lastclose check . <(printf 'A: f = open f rw,create\nbeforehand\n')
}

@test "the control looks up the names that a call left out would have looked up" {
    # Here a lookup alone changes what fstat says: each name has its own cached size.
    printf '%s\n' 'control rename' 'A: put file "hello"' 'A: link file other' 'A: f = open other ro' \
        'A: g = open file wo,append' 'A: write g "!"' 'A: close g' 'A: fstat f size => 5' test \
        'A: rename other moved' 'A: fstat f size => 5' >own.check
    bind -o entry_timeout=0,attr_timeout=600
    check 0 "$MNT" own.check
    assert_regex "$(results .detail)" '^it fails without the rename too: fstat'
}

@test "a size that is cached for each name is not blamed on the unlink" {
    bind -o attr_timeout=600
    check 0 "$MNT" hard-link-keeps-it
    assert_equal "$(results .verdict)" pass
}

@test "a race is not lost by a reader that fails with no writer" {
    sed -n '/^check rename-is-atomic/,/^check unlink-while-listing/p' "$SOURCE/checks/90-races.check" |
        sed '$d; s/^check /&own-/; s/reread file 400/reread other 10/; s/400/10/
            0,/^A: replace/s//A: put other ""\n&/; /^lesson pinned/a A: put other ""' >own.check
    check 0 . own.check
    assert_regex "$(results .detail)" '^it fails without the replace too: .* it fails without the replace too: '
}

@test "a wrong link count has its own cause, whatever else the check is about" {
    printf '%s\n' 'cause Its own.' 'A: f = open f rw,create' 'A: unlink f' 'A: fstat f nlink => 1' >own.check
    make_reference
    check 1 "$REFERENCE" own.check
    assert_regex "$(results .cause)" '^The link count'
}

@test "a cause is given where the evidence fits it, and the report ends with the few causes" {
    printf '%s\n' 'cause Its own.' 'check value' 'A: put f "x"' 'A: unlink f' 'A: ls => "f"' \
        'check error' 'A: put f "x"' 'A: unlink f' 'A: mkdir a/b' >own.check
    bind
    local checks=(no-hidden-name parent-can-be-removed no-hidden-name-after-rename removed-directory-fchmod own.check)
    check 1 "$MNT" "${checks[@]}"
    assert_equal "$(jq -c '[.causes[] | [.cause[:20], .checks]]' <<<"$output")" \
        '[["The open file is ren",["no-hidden-name","parent-can-be-removed","no-hidden-name-after-rename"]],["Its own.",["value"]],["The filesystem finds",["removed-directory-fchmod"]],["",["error"]]]'
    run -1 timeout 60 lastclose check "$MNT" "${checks[@]}"
    assert_line --regexp '^3 failures with one cause: The open file'
    assert_line '  no-hidden-name, parent-can-be-removed, no-hidden-name-after-rename'
    assert_line '1 failure with no known cause:'
}

@test "calls that hang do not end the run while the filesystem answers others" {
    mount_fs
    printf '%s\n' 'check tested' 'A: f = open file rw,create' 'A: close f' \
        'check set-up' 'A: put file "x"' 'A: unlink file' >own.check
    lastclose fault add "$MNT" --path file --delay 600000 --times 2
    run -1 timeout 60 lastclose check --json --timeout 2 "$MNT" own.check unlinked-read
    assert_equal "$(results .verdict)" "fail inconclusive pass"
}

@test "space is decided on btrfs, given up at once where df stands still, and each type is named" {
    ((EUID == 0)) || skip "only root can mount these"
    mount -t ramfs ramfs "$MNT"
    check 0 "$MNT" 'space-*'
    assert_equal "$(jq -r '[.filesystem, (.results | map(.detail) | unique[])] | join(": ")' <<<"$output")" \
        "ramfs: not run: df does not move on this filesystem"
    umount "$MNT"
    truncate -s 300M disk
    mkfs.btrfs -q disk >/dev/null
    mount -o loop disk "$MNT"
    check 0 "$MNT" space-back-at-unlink space-kept-while-open space-back-at-kill
    assert_equal "$(jq -r .filesystem <<<"$output") $(results .verdict)" "btrfs pass pass pass"
}

@test "once df is found not to count what is written, a check of space is not tried again" {
    printf '%s\n' 'check one' 'A: put first "x"' 'df => 200K' 'check two' 'A: put second "x"' 'df => 200K' >own.check
    mount_fs
    check 0 "$MNT" own.check
    assert_equal "$(results .verdict)" "inconclusive inconclusive"
    assert_equal "$(jq -sc '[("/first", "/second") as $name | map(select(.event == "unlink" and (.path | endswith($name)))) | length]' "$TRACE")" "[3,1]"
}

@test "a baseline makes only new failures red, mentions mended ones, and keeps its comments" {
    local checks=(no-hidden-name no-hidden-name-after-rename unlinked-read open-races-unlink)
    bind
    check 0 --save-baseline known "$MNT" "${checks[@]}"
    assert_equal "$(sed 's/ *#.*//; /^$/d' known | paste -sd ,)" "no-hidden-name,no-hidden-name-after-rename,open-races-unlink varies"
    sed -i 's/^no-hidden-name-after-rename .*/no-hidden-name-after-rename # ours/' known
    cp known before
    check 0 --save-baseline known "$MNT" no-hidden-name no-hidden-name-after-rename
    cmp known before
    check 0 --baseline known "$MNT" no-hidden-name
    assert_equal "$(results '[.verdict, .known]')" '["fail",true]'
    run -1 timeout 60 lastclose check --tap --baseline known "$MNT" no-hidden-name parent-can-be-removed
    assert_line "not ok 1 - no-hidden-name (posix) # TODO in the baseline"
    assert_line --index -1 --partial "2 fail (1 known, 1 new)"
    make_reference
    run -0 timeout 60 lastclose check --baseline known --save-baseline known "$REFERENCE" no-hidden-name open-races-unlink
    assert_line "Mended since the baseline: no-hidden-name"
    assert_equal "$(diff before known | grep '^[<>]' | cut -c-17)" "< no-hidden-name "
    printf '\xef\xbb\xbfNO-HIDDEN-*\r\n' >known
    check 0 --baseline known "$MNT" no-hidden-name
    echo "no-hidden-name is bad" >known
    refused "known:1: a line has one name" lastclose check --baseline known "$MNT"
    refused "known:1:" lastclose check --save-baseline known "$MNT"
    refused "absent" lastclose check --baseline absent "$MNT"
}

@test "patterns choose checks, and --exclude leaves some out" {
    check 0 --exclude '*-fsync' --exclude '*xattr' . 'unlinked-fs*' 'unlinked-fsta*'
    assert_equal "$(results .name)" "unlinked-fstat unlinked-fstatfs"
    refused "matches no check" lastclose check --exclude 'absent*' .
    refused "leaves no check" lastclose check --exclude '*' .
    refused "there is no check" lastclose check . 'absent*'
}

@test "JUnit's XML has each verdict, and text stays text" {
    printf '%s\n' 'check odd' $'title <a b="c"> & ]]> \xef\xbf\xbf\xef\xbf\xbe' 'A: put "<\x01&" "x"' 'test' 'A: ls => ""' >own.check
    echo no-hidden-name-after-rename >known
    bind
    check 1 --junit out.xml --baseline known "$MNT" unlinked-read no-hidden-name-after-rename tmpfile-excl own.check
    run -0 python3 -c '
import xml.etree.ElementTree as tree
suite = tree.parse("out.xml").find("testsuite")
print(*map(suite.get, ("tests", "failures", "skipped")), [part.tag for case in suite for part in case])
print(suite.find("*/failure").text)'
    assert_line --index 0 "4 1 2 ['skipped', 'skipped', 'failure']"
    assert_line --index 1 --partial '<a b="c"> & ]]>'
}

@test "--prepare puts a check's files in an overlay's lower layer, once" {
    ((EUID == 0)) || skip "only root can mount an overlay"
    printf '%s\n' 'check lower' 'A: mkdir d' beforehand 'A: rename d e' >own.check
    make_reference
    mkdir "$REFERENCE"/{lower,upper,work}
    run -0 lastclose check --prepare "$REFERENCE/lower" own.check
    mount -t overlay overlay -o "redirect_dir=off,lowerdir=$REFERENCE/lower,upperdir=$REFERENCE/upper,workdir=$REFERENCE/work" "$MNT"
    check 1 "$MNT" own.check
    assert_regex "$(jq -r .filesystem <<<"$output") $(results .detail)" "^overlay .*EXDEV"
    check 0 "$MNT" own.check
    umount "$MNT"
}
