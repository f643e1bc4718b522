# How many requests each operation sends. Speed follows from these, and unlike time they do not vary.

load helper

# sends PYTHON: the requests that a caller waits for while the last line runs. A listxattr marks each end.
sends() {
    local folder
    folder=$(mktemp -dp "$MNT")
    timeout 60 python3 -c "
import os, subprocess
os.chdir('$folder'); os.stat('.'); top = os.open('$MNT', 0)
*setup, last = '''$1'''.split('\n')
exec('\n'.join(setup)); os.listxattr(top)
exec(last); os.listxattr(top)"
    grep -oP 'opcode: \K[A-Z?]+' daemon.log | grep -vE 'RELEASE|FORGET|BATCH' | paste -sd ' ' |
        sed -E 's/(.*[^ ]) ?LISTXATTR.*/\1/; s/.*LISTXATTR ?//; s/\?+/GETATTR/g; s/STATX/GETATTR/g' | tr '[:upper:]' '[:lower:]'
}

@test "each operation sends no more requests than it must" {
    UNTRACED=1 mount_fs debug,default_permissions
    local program wanted got='' expected='' made='fd = os.open("f", os.O_RDWR + os.O_CREAT); os.write(fd, bytes(8192))'
    while IFS='|' read -r wanted program; do
        got+="$program: $(sends "${program//\\n/$'\n'}")"$'\n' expected+="$program: $wanted"$'\n'
    done <<END
lookup create|os.open("f", os.O_RDWR + os.O_CREAT)
getattr lookup create|$made\nos.open("g", os.O_RDWR + os.O_CREAT)
getxattr write|fd = os.open("f", os.O_RDWR + os.O_CREAT)\nos.write(fd, b"x")
write|$made\nos.write(fd, b"x" * (1 << 19))
|$made; os.stat("f")\nos.pread(fd, 8192, 0); os.stat("f")
flush|$made\nos.close(fd)
open flush|$made; os.stat("f")\nos.close(os.open("f", os.O_RDONLY))
setattr|$made; os.fstat(fd)\nos.fchmod(fd, 0o600)
getxattr setattr|$made; os.fstat(fd)\nos.fchown(fd, os.getuid(), -1)
getattr unlink|$made\nos.unlink("f")
getattr lookup rename|$made\nos.rename("f", "g")
lookup mkdir|os.mkdir("d")
opendir readdir readdir|$made; os.stat(".")\nos.listdir()
|os.path.exists("f")\nos.path.exists("f")
END
    diff <(echo "$expected") <(echo "$got")
}

@test "ls -l asks once for security labels, until a file has one" {
    UNTRACED=1 mount_fs debug
    local listing='for name in "abcdefgh": open(name, "w").close()
subprocess.run(["ls", "-l"], stdout=subprocess.DEVNULL)'
    assert [ "$(sends "$listing" | grep -o 'getxattr' | wc -l)" -le 3 ]
    ((EUID == 0)) || return 0
    touch "$MNT/labelled" "$MNT/plain"
    setfattr -n security.selinux -v label "$MNT/labelled"
    assert_equal "$(getfattr --only-values -n security.selinux "$MNT/labelled" 2>/dev/null)" label
    run -1 getfattr -n security.selinux "$MNT/plain"
    assert_output --partial "No such attribute"
}
