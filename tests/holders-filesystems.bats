# lastclose holders on other filesystems than ours, against what df says of them.
# shellcheck disable=SC2016

load helper

MIB=1048576

# Holders run as an ordinary user, who must be able to reach the programs and the files in $TOP.
setup() {
    setup_work
    TOP=$(mktemp -d /tmp/lastclose-filesystems.XXXXXX)
    export TOP
    chmod 755 "$TOP"
    cp "$BUILD/lastclose" "$BUILD/test-programs/holder" "$TOP"
    cd "$TOP" || return
    mkfifo -m 666 ready
    umask 0
    AS_USER=() LOOP=
    ((EUID != 0)) || AS_USER=(setpriv --reuid=65534 --regid=65534 --clear-groups)
}

teardown() {
    local result=0
    teardown_work || result=1
    [[ -z $LOOP ]] || losetup -d "$LOOP"
    # One that is covered can be unmounted only in a later round.
    for _ in 1 2 3; do
        findmnt -rno TARGET | grep -F "$TOP/" | tac | xargs -r umount -l 2>/dev/null || true
    done
    ! findmnt -rno TARGET | grep -F "$TOP/" && rm -rf "$TOP" && return "$result"
}

# new_filesystem TYPE DIRECTORY
new_filesystem() {
    ((EUID == 0)) || skip "only root can mount $1"
    mkdir -p "$2"
    if [[ $1 == tmpfs ]]; then
        mount -t tmpfs -o size=300M tmpfs "$2"
    else
        truncate -s 300M "$2.image"
        "mkfs.$1" -q "$2.image" >/dev/null
        mount -o loop "$2.image" "$2"
    fi
    chmod 777 "$2"
}

# new_overlay LOWER: mounts disk/upper over that, on merged.
new_overlay() {
    mkdir -p "$1" disk/upper disk/work merged
    mount -t overlay -o "lowerdir=$TOP/$1,upperdir=$TOP/disk/upper,workdir=$TOP/disk/work" none merged
}

# fill FILE MIB: it is also a program that says when it is running.
fill() {
    cat holder /dev/zero | head -c "$2M" >"$1"
    chmod +x "$1"
    sync "$1"
}

# once_ready COMMAND...: starts it as $!, and returns when it has printed a line.
once_ready() {
    "$@" >ready 3>&- &
    STARTED+=("$!")
    read -r -t 60 <ready || fail "it did not get going: $*"
}

# hold_by KIND FILE: as $!, or for a loop device as $LOOP.
hold_by() {
    case $1 in
    loop) LOOP=$(losetup --find --show "$2") ;;
    exe) once_ready "${AS_USER[@]}" "$2" fd /dev/null ;;
    *) once_ready "${AS_USER[@]}" ./holder "$1" "$2" ;;
    esac
}

# let_go PID|loop
let_go() {
    if [[ $1 == loop ]]; then
        losetup -d "$LOOP"
        LOOP=
    else
        kill -KILL "$1"
        wait "$1" 2>/dev/null || true
    fi
}

# ask FILTER [PATH...]: the answer, through jq.
ask() {
    timeout 60 "${ASKER[@]}" ./lastclose holders --json "${@:2}" | jq -rc "$1"
}

ask_as_user() {
    local ASKER=("${AS_USER[@]}")
    ask "$@"
}

# The deleted files under $TOP, as "NAME:MIB:KIND,KIND...", with "?" for an unknown size. Loop devices
# belong to the whole machine, so those of another run of this file are in sight too.
FILES='[.inodes[] | select(.path | contains(env.TOP | ltrimstr("/tmp/"))) | "\(.path | split("/")[-1]):\(
    if .bytes then .bytes / 1048576 | round else "?" end):\([.holders[].kind] | join(","))"] | join(" ")'

# What df gives, once the filesystem has written everything out.
used() {
    sync -f "$1"
    df -B1 --output=used "$1" | tail -n 1 | tr -d ' '
}

# has_fallen DIRECTORY FROM MIB: to the nearest MiB, since a filesystem's own records change too.
has_fallen() {
    ((($2 - $(used "$1") + MIB / 2) / MIB == $3))
}

# frees DIRECTORY MIB PID|loop: xfs, io_uring and loop devices finish freeing in the background.
frees() {
    local before
    before=$(used "$1")
    let_go "$3"
    await has_fallen "$1" "$before" "$2"
}

# each_kind_adds_up DIRECTORY [PATH]: holds files in one, and asks by the other too.
each_kind_adds_up() {
    local kinds=(fd map exe thread uring loop) sizes=(6 5 4 3 2 1) holders=() i path
    local root_sees=(fd:6:fd map:5:map exe:4:exe thread:3:fd 'loop:?:loop' 'uring:?:io_uring')
    local totals=(18 12 7 3 0 0)
    # Only ext4 can be asked about a loop device's file.
    if [[ $(findmnt -no FSTYPE -T "$1") == ext4 ]]; then
        root_sees[4]=loop:1:loop totals=(19 13 8 4 1 1)
    fi
    for i in "${!kinds[@]}"; do
        fill "$1/${kinds[i]}" "${sizes[i]}"
        hold_by "${kinds[i]}" "$1/${kinds[i]}"
        holders+=("$!")
        rm "$1/${kinds[i]}"
    done
    holders[5]=loop
    for path; do
        assert_equal "$(ask "$FILES" "$path")" "${root_sees[*]}"
        assert_equal "$(ask_as_user "$FILES"' | split(" ") | sort | join(" ")' "$path")" \
            'exe:4:exe fd:6:fd loop:?:loop map:?:map thread:3:fd uring:?:io_uring'
    done
    assert_equal "$(ask "$FILES")" "${root_sees[*]}"
    await agrees_with_df "$1"
    for i in "${!kinds[@]}"; do
        assert_equal "$(ask '[.nameless_inodes, (.orphan_bytes / 1048576 | round)]' "$1")" \
            "[$((6 - i)),${totals[i]}]"
        frees "$1" "${sizes[i]}" "${holders[i]}"
    done
    assert_equal "$(ask '[.nameless_inodes, .orphan_bytes, .inodes]' "$1")" '[0,0,[]]'
}

agrees_with_df() {
    [[ $(used "$1") == "$(ask .used_bytes "$1")" ]]
}

@test "on ext4, df falls by each file's size when its holder lets go" {
    new_filesystem ext4 disk
    each_kind_adds_up disk
}

@test "on xfs, df falls by each file's size when its holder lets go" {
    new_filesystem xfs disk
    each_kind_adds_up disk
}

@test "on tmpfs, df falls by each file's size when its holder lets go" {
    new_filesystem tmpfs disk
    each_kind_adds_up disk
}

@test "in a btrfs subvolume, df falls by each file's size when its holder lets go" {
    new_filesystem btrfs disk
    btrfs -q subvolume create disk/volume
    each_kind_adds_up disk/volume disk
}

@test "on an overlay of one filesystem, df falls by each file's size when its holder lets go" {
    new_filesystem ext4 disk
    new_overlay disk/lower
    each_kind_adds_up merged disk
}

@test "on an overlay of two filesystems, df falls by each file's size when its holder lets go" {
    new_filesystem ext4 disk
    new_filesystem tmpfs other
    new_overlay other/lower
    each_kind_adds_up merged disk
}

@test "files with one inode number in several btrfs subvolumes stay apart" {
    new_filesystem btrfs disk
    local kinds=(fd fd map map) i
    for i in 1 2 3 4; do
        btrfs -q subvolume create "disk/$i"
        fill "disk/$i/f$i" "$i"
        hold_by "${kinds[i - 1]}" "disk/$i/f$i"
    done
    hold_by map disk/1/f1
    assert_equal "$(stat -c %i disk/?/f? | uniq -c | xargs)" "4 257"
    rm disk/?/f?
    assert_equal "$(ask "$FILES" disk/2)" "f4:4:map f3:3:map f2:2:fd f1:1:fd,map"
    assert_equal "$(ask_as_user "$FILES"' | split(" ") | sort | join(" ")' disk)" \
        "f1:1:fd,map f2:2:fd f3:?:map f4:?:map"
    frees disk 4 "${STARTED[3]}"
}

@test "a file that is both mapped and registered with io_uring is one file, to a user too" {
    fill f 1
    hold_by map f
    hold_by uring f
    rm f
    assert_equal "$(ask_as_user "$FILES" .)" "f:?:map,io_uring"
}

@test "a btrfs file is found though the mount that it was opened through is gone" {
    new_filesystem btrfs disk
    btrfs -q subvolume create disk/volume
    mkdir gone
    mount --bind disk/volume gone
    fill gone/f 2
    hold_by fd gone/f
    rm gone/f
    umount -l gone
    assert_equal "$(ask '[.inodes[].bytes]' disk)" "[$((2 * MIB))]"
    frees disk 2 $!
}

# lower_and_copied_up LOWER
lower_and_copied_up() {
    mkdir -p "$1"
    fill "$1/low" 2
    fill "$1/copied" 3
    new_overlay "$1"
    hold_by fd merged/low
    hold_by map merged/low
    hold_by fd merged/copied
    touch merged/copied
    hold_by fd merged/copied
    rm merged/low merged/copied
    assert_equal "$(ask "$FILES" merged "$1")" "copied:3:fd,fd"
    # A user cannot examine a mapped file, and so cannot tell which layer it is in.
    assert_equal "$(ask_as_user "$FILES" disk)" "copied:3:fd,fd low:?:map"
    frees disk 0 "${STARTED[0]}"
    frees disk 0 "${STARTED[1]}"
    frees disk 0 "${STARTED[3]}"
    frees disk 3 "${STARTED[2]}"
}

@test "a deleted lower file frees nothing, and a copied-up one does" {
    new_filesystem ext4 disk
    lower_and_copied_up disk/lower
}

@test "the same holds where the lower layer is on another filesystem" {
    new_filesystem ext4 disk
    new_filesystem tmpfs other
    lower_and_copied_up other/lower
}

@test "a file held through an overlay and in its upper directory is counted once" {
    new_filesystem ext4 disk
    new_filesystem tmpfs other
    fill other/copied 3
    new_overlay other
    fill merged/new 2
    touch merged/copied
    local path
    for path in {merged,disk/upper}/{new,copied}; do hold_by fd "$path"; done
    rm merged/new merged/copied
    assert_equal "$(ask "$FILES" merged)" "copied:3:fd,fd new:2:fd,fd"
    assert_equal "$(ask_as_user "$FILES" disk)" "copied:3:fd,fd new:2:fd,fd"
    frees disk 0 "${STARTED[0]}"
    frees disk 2 "${STARTED[2]}"
}

# With inodes of 128 bytes, ext4 keeps no time of birth, and other times only to the second.
@test "files of one name, size and age, in an overlay and outside it, stay apart" {
    ((EUID == 0)) || skip "only root can mount ext4"
    mkdir disk
    mkfs.ext4 -q -I 128 disk.image 64M >/dev/null
    mount -o loop disk.image disk
    new_overlay disk/lower
    mkdir merged/a disk/b
    fill merged/a/log 1
    fill disk/b/log 1
    hold_by fd merged/a/log
    hold_by fd disk/b/log
    rm merged/a/log disk/b/log
    assert_equal "$(ask "$FILES" disk)" "log:1:fd log:1:fd"
}

# in_container SCRIPT: runs it in a mount namespace of its own, with an overlay there on merged.
in_container() {
    mkdir -p disk/{lower,upper,work} merged
    once_ready unshare --mount sh -ec '
        mount -t overlay -o lowerdir=disk/lower,upperdir=disk/upper,workdir=disk/work none merged
        head -c 2M /dev/zero >merged/f
        sync merged/f
        exec 5<merged/f
        rm merged/f
        '"$1" sh "${AS_USER[@]}"
}

@test "an overlay in another mount namespace is charged to its upper filesystem, not one like it" {
    new_filesystem ext4 twin
    new_filesystem ext4 disk
    in_container 'exec "$@" ./holder fd /dev/null'
    assert_equal "$(ask "$FILES" disk)" "f:2:fd"
    assert_equal "$(ask_as_user "$FILES" disk)" "f:2:fd"
    assert_equal "$(ask '[.inodes[] | select(.path == "'"$TOP"'/merged/f").mountpoint][]')" "$TOP/disk"
    assert_equal "$(ask .inodes twin)" "[]"
    frees disk 2 $!
}

@test "so is one whose holder has changed its root to a directory in it" {
    new_filesystem ext4 disk
    in_container 'mkdir merged/jail; exec ./holder root merged/jail'
    assert_equal "$(ask "$FILES" disk)" "f:2:fd"
    frees disk 2 $!
}

@test "what is on a filesystem that only another namespace has is charged to none of ours" {
    new_filesystem tmpfs disk
    mkdir disk/private
    once_ready unshare --mount sh -ec '
        mount -t tmpfs -o size=300M tmpfs disk/private
        cd disk/private
        mkdir lower upper work merged
        mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work none merged
        head -c 1M /dev/zero | tee merged/f >image
        losetup --find --show image >../../loop
        exec 5<merged/f
        rm merged/f image
        exec ../../holder fd /dev/null'
    LOOP=$(cat loop)
    assert_equal "$(ask .inodes disk)" "[]"
}

@test "memfd, System V and shared anonymous memory are charged to no filesystem" {
    start_python <<'END'
import ctypes
libc = ctypes.CDLL(None)
segment = libc.shmget(0, 1 << 20, 0o600)
assert segment >= 0 and libc.shmat(segment, None, 0) != -1 and libc.shmctl(segment, 0, None) == 0
fd = os.memfd_create("memory")
os.write(fd, bytes(1 << 20))
kept = mmap.mmap(fd, 0), mmap.mmap(-1, 1 << 20)
file = os.open("/dev/shm", os.O_TMPFILE | os.O_RDWR)
os.write(file, bytes(4096))
hold()
END
    local python=$!
    once_ready ./holder uring "/proc/$python/fd/3"
    once_ready ./holder map "/proc/$python/fd/3"
    assert_equal "$(grep -cE 'SYSV|/dev/zero|memfd:' "/proc/$python/maps")" 3
    local ours="[.inodes[] | select(any(.holders[]; .pid | IN($python, ${STARTED[1]}, $!)))"
    assert_equal "$(ask "$ours | .mountpoint]")" '["/dev/shm"]'
    # Without this capability root cannot examine a mapping, any more than a user can.
    ((EUID != 0)) || local ASKER=(setpriv '--bounding-set=-sys_admin,-checkpoint_restore')
    assert_equal "$(ask "$ours | .mountpoint]")" '["/dev/shm"]'
}

COVERED='[.filesystems[].covered[] | "\(.files):\(.bytes / 1048576 | round)"] | join(" ")'

@test "root finds files hidden under a mount point, and each only once" {
    new_filesystem ext4 disk
    mkdir -p disk/data/inner disk/empty again
    fill disk/data/small 1
    fill disk/data/inner/large 2
    ln disk/data/small disk/data/link
    mount -t tmpfs tmpfs disk/data/inner
    mount -t tmpfs tmpfs disk/data
    mount -t tmpfs tmpfs disk/empty
    mount --bind disk again
    mount -t tmpfs tmpfs again/data
    assert_equal "$(ask "$COVERED" disk)" "2:3"
    assert_equal "$(ask '[.filesystems[].covered[].largest[].path][0]' disk)" "$TOP/disk/data/inner/large"
    assert_equal "$(ask_as_user "$COVERED" disk)" ""
    run -0 timeout 60 ./lastclose holders disk
    assert_line "Under the mount on $TOP/disk/data: 3 MiB in 2 files, which du cannot see"
}

@test "hidden files with one inode number in two btrfs subvolumes are both counted" {
    new_filesystem btrfs disk
    mkdir disk/data
    local i
    for i in 1 2; do
        btrfs -q subvolume create "disk/data/$i"
        fill "disk/data/$i/f" "$i"
        ln "disk/data/$i/f" "disk/data/$i/link"
    done
    mount --bind disk/data disk/data
    assert_equal "$(ask "$COVERED" disk)" ""
    umount disk/data
    mount -t tmpfs tmpfs disk/data
    assert_equal "$(ask "$COVERED" disk)" "2:3"
}
