# Lessons written in C's spelling.

load helper

# refuses TEXT LINE: after an open, the line is refused with the text.
refuses() {
    printf '%s\n' 'A: f = open data rw,create' "$2" >bad.lesson
    refused "$1" lastclose lesson bad.lesson
}

@test "calls and results are read as C writes them" {
    cat >c.lesson <<'END'
A: int f = open("a, b", O_RDWR | O_CREAT, 0600); // a comment
A: fstat(f, &st), st.st_mode => 0600
A: write(f, "hi) there", 3) -> 3;
A: lseek(f,0,SEEK_SET)→0
A: read(f, line, 5) => 3 "hi)"
A: read(f, buf, sizeof(buf)) => 0 (end of file)
A: lseek f 1 -> 1
A: read (f, buf, 5) => 2
A: pipe(p) => 4, 5
A: B = fork();
B: dup2(p[1], STDOUT_FILENO) => 1
B: write(1, "x", 1)
A: wait(NULL) => blocks
B: exit(0) => exited
A: await
A: wait => -1 ECHILD (No child processes)
A: read(p[0], buf, 9) => "x"
A: C = fork()
C: exit 0;
A: waitpid(C, &status, 0)
A: close(p[0])
A: g = creat("new", 0400)
A: stat new mode => 0400
A: mkdir("d", 0700)
A: stat d mode => 0700
A: close(9) => ? -1 EBADF or -1 EIO
A: s = fopen("absent", "r") => NULL ENOENT
A: write(p[1], "x", 1) => killed by SIGPIPE
END
    run -0 timeout 60 lastclose lesson c.lesson
}

@test "a wrong result in C's spelling fails the lesson" {
    for line in 'pipe(p) => 3, 5' 'read(0, buf, 5) => 1' 'close(0) => -1 EBADF'; do
        echo "A: $line" >wrong.lesson
        run -1 timeout 60 lastclose lesson wrong.lesson
    done
}

@test "a file may still be called ->, (x) or f;" {
    cat >names.lesson <<'END'
A: mkdir ->
A: ls -> => ""
A: rename -> (x)
A: mkdir (x)/f;
A: ls (x) -> "f;"
A: ls → "(x)"
A: lseek = open (x)
A: close lseek
END
    run -0 timeout 60 lastclose lesson names.lesson
}

@test "a mistake in C's spelling is named" {
    refuses "did you mean 'close'?" 'A: clsoe(f)'
    refuses "did you mean 'unlink'?" 'A: unlnk data'
    refuses 'write close as close(FD)' 'A: close(f'
    refuses 'unlink("PATH")' 'A: unlink(data)'
    refuses 'the text has 2 bytes' 'A: write(f, "hi", 3)'
    refuses 'the text has 2 bytes' 'A: read(f, buf, 5) => 3 "hi"'
    refuses 'comes the errno' 'A: close(f) => -1'
    refuses 'a line has one call' 'A: close(f); close(f);'
    refuses 'could leave' 'A: unlink("../x")'
    refuses 'give the child one name' 'A: fork()'
    refuses 'only with status 0' 'A: exit 1'
}

@test "the shell takes C's spelling, and saves it with the real result" {
    run -0 timeout 60 lastclose shell <<<$'A: close(7); // none\nA: close(0) → 0\nsave mine.lesson'
    run -0 cat mine.lesson
    assert_line 'A: close(7); => EBADF'
    run -0 timeout 60 lastclose lesson mine.lesson
}

@test "every call that the shipped lessons and checks print can be pasted back" {
    run -0 paste-back "$SOURCE"/lessons/*.lesson "$SOURCE"/checks/*
    assert_output --regexp '^[1-9][0-9]{2,} calls'
}
