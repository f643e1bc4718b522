# lastclose audit finds nothing in ordinary programs, here or on the mount.
# shellcheck disable=SC2016

load helper
load audit

# clean SCRIPT...: audits each after $PREPARE, in a directory of its own, side by side.
clean() {
    local SCRIPT jobs=() job result=0
    for SCRIPT; do
        in_each audit_script --here "" &
        jobs+=("$!")
    done
    for job in "${jobs[@]}"; do wait "$job" || result=1; done
    return "$result"
}

audit_script() {
    echo "$WORK: $SCRIPT"
    HOME=$WORK audit 0 -- bash -ec "${PREPARE:-}"$'\n'"$SCRIPT"
    assert_output --partial '"touched": true'
}

clean_python() {
    local program scripts=()
    for program; do scripts+=("python3 -c ${program@Q}"); done
    clean "${scripts[@]}"
}

@test "git" {
    PREPARE='git init -qb main r; cd r; git config user.name a; git config user.email a@example.org
        for i in 1 2; do seq $i 99 >f$i; git add .; git commit -qm $i; done'
    clean 'git clone -q --no-local . ../c; git -C ../c push -q origin main:other' \
        'git gc -q --prune=now' \
        'git checkout -qb t HEAD~; echo x >g; git add g; git commit -qm g; git rebase -q main' \
        'git worktree add -q ../t; git worktree remove ../t'
}

@test "compilers, linkers and make" {
    PREPARE='echo "int f(void) { return 0; }" >f.c; echo "int f(void); int main(void) { return f(); }" >m.c'
    clean 'gcc -pipe -o m m.c f.c; strip m; ./m' \
        'echo "m: m.o f.o" >Makefile; MAKEFLAGS= make -j3 -O' \
        ': | as -o 0.o; tee {1..40}.o <0.o >/dev/null; ar rcs l.a ./*.o; ld -r -o r ./*.o'
}

@test "Python" {
    clean_python 'import subprocess
subprocess.run("ls | cat", shell=True, stdout=open("out", "w"), check=True)' \
        'import multiprocessing
with multiprocessing.Pool(2) as pool: pool.map(abs, range(9))
open("done", "w").close()' \
        'import tempfile as t
with t.TemporaryDirectory() as d, t.NamedTemporaryFile(dir=d), t.TemporaryFile(dir=d) as f: f.write(bytes(2 << 20))' \
        'import logging, logging.handlers
logging.basicConfig(handlers=[logging.handlers.RotatingFileHandler("log", maxBytes=50, backupCount=2)])
for i in range(20): logging.error(i)' \
        'import shelve
with shelve.open("shelf") as shelf: shelf["a"] = 1'
}

@test "SQLite" {
    clean 'sqlite3 db "create table t(a); insert into t values(randomblob(99999)); vacuum" ".backup copy"' \
        'sqlite3 db "pragma journal_mode=wal; create table t(a)" ".shell sqlite3 db \"insert into t values(2)\""'
}

@test "archives and copies" {
    PREPARE='mkdir -p s/d; seq 999 >s/a; seq 99 >s/d/b'
    clean 'rsync -a s/ t; seq 9 >s/a; rm s/d/b; rsync -a --delete s/ t' \
        'tar czf a.tgz s; tar xzf a.tgz' \
        'gzip s/a; gunzip s/a.gz; xz -0 s/a; unxz s/a.xz' \
        'zip -qr a s; zip -qd a s/a; unzip -qo a' \
        'cp -a s t; mv t u; install s/a i; split -l 300 s/a; dd if=i of=o conv=fsync; rm -r u'
}

@test "editing files in place" {
    PREPARE='seq 9 >a'
    clean 'sed -i s/1/x/ a' \
        'perl -i.bak -pe s/1/x/ a' \
        'printf "1d\nw\nq\n" | ed -s a' \
        'diff -u a <(seq 2 10) >p || patch -b a p' \
        'seq 30000 >a; sort -S 200k -T . --compress-program=gzip -o a a'
}

@test "logs, locks and temporary directories" {
    clean 'for way in create copytruncate; do
            printf "%s\n" "$PWD/log {" "rotate 1" compress $way } >rules; chmod 644 rules
            seq 9 >log; logrotate -f -s state rules
        done' \
        'flock lock sh -c "echo >>a" & (flock 9; echo >>a) 9>lock; wait $!' \
        'dir=$(mktemp -d); trap "rm -r $dir" EXIT; exec 5>"$dir/list"; echo x >&5' \
        'perl -MFile::Temp=tempfile,tempdir -e "tempfile(DIR => tempdir(CLEANUP => 1))"'
}
