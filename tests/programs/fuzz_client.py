"""
fuzz_client.py DIRECTORY SEED ROUNDS: a bad daemon against the commands of lastclose.

It mounts on the directory, records what the real daemon says, kills it, and listens in its place.
A command may refuse what it is sent, but must not crash, hang or pass on a control character.
"""
import fcntl
import json
import os
import pty
import random
import re
import socket
import struct
import subprocess
import sys
import termios
import threading

from control_socket import address_of, damage_bytes, damaged_line, prefix_of

COMMANDS = [
    ["status"], ["status"], ["status", "--json"], ["status", "--dot"], ["trace"], ["trace"],
    ["trace", "--json"], ["watch"], ["fault", "list"], ["fault", "add", "--path", "f"],
    ["fault", "clear"], ["unmount"],
]
EXIT_REPORT = {"exit-report": {"exit": 1, "messages": [{"text": "the disk is full"}]}}


def ask(mountpoint, command, **arguments):
    client = socket.socket(socket.AF_UNIX)
    client.connect(address_of(mountpoint))
    client.sendall(json.dumps({"protocol": 1, "command": command, **arguments}).encode() + b"\n")
    stream = client.makefile("rb")
    client.close()
    return json.loads(stream.readline()), stream


def mount(mountpoint):
    ready, told = os.pipe()
    daemon = subprocess.Popen(["lastclosefs", "-f", "-o", f"ready_fd={told}", mountpoint],
                              pass_fds=[told])
    os.close(told)
    assert os.read(ready, 1), "cannot mount"
    os.close(ready)
    return daemon


def record(mountpoint):
    """Gives a true reply to each request, and a true stream of events."""
    daemon = mount(mountpoint)
    replies = {"exit-report": {}}
    replies["trace"], events = ask(mountpoint, "trace")
    with open(mountpoint + "/a", "w") as named, open(mountpoint + "/b", "w") as nameless:
        print("data", file=nameless, flush=True)
        fcntl.lockf(named, fcntl.LOCK_EX)
        os.close(os.open(mountpoint + "/a", os.O_RDONLY))
        fcntl.flock(named, fcntl.LOCK_EX)
        os.rename(mountpoint + "/b", mountpoint + "/c")
        os.unlink(mountpoint + "/c")
        for command in "status", "fault-add", "fault-list", "fault-clear":
            replies[command] = ask(mountpoint, command)[0]
    replies["status"]["store_error"] = "the disk is full"
    daemon.terminate()
    daemon.wait()
    return replies, events.read()


def serve(client, seed, replies, events):
    rng = random.Random(seed)
    with client, client.makefile("rb") as requests:
        try:
            command = json.loads(requests.readline())["command"]
            for _ in range(3):
                if command == "trace":
                    client.sendall(b"{}\n" + damage_bytes(rng, damage_bytes(rng, events)))
                    client.settimeout(replies.get("linger", 0.001))
                    client.recv(1)
                    return
                client.sendall(damaged_line(rng, replies[command]))
                if command == "exit-report":
                    requests.readline()
                    client.sendall(damaged_line(rng, EXIT_REPORT))
                    return
                command = json.loads(requests.readline())["command"]
        except (OSError, ValueError):
            pass


class Mock:
    """A dead mount, and a socket that passes for its daemon's."""

    def __init__(self, mountpoint):
        daemon = mount(mountpoint)
        self.listener = socket.socket(socket.AF_UNIX)
        self.listener.bind("\0" + prefix_of(mountpoint) + f"mock{daemon.pid}")
        daemon.kill()
        daemon.wait()
        self.listener.listen()
        self.script = None
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        try:
            while True:
                client = self.listener.accept()[0]
                threading.Thread(target=serve, args=(client, *self.script), daemon=True).start()
        except OSError:
            self.listener.close()


def run_on_terminal(argv):
    """What it draws is not looked at, since that is all control characters."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    try:
        return subprocess.run(argv, stdin=theirs, stdout=theirs, stderr=subprocess.PIPE, timeout=60,
                              env={**os.environ, "TERM": "vt100"})
    finally:
        os.close(ours)
        os.close(theirs)


def judge(command, result):
    output = (result.stdout or b"") + result.stderr
    if result.returncode not in (0, 1, 2) or re.search(b"Sanitizer|runtime error", output):
        return "it crashed"
    if re.search(b"[\0-\x09\x0b-\x1f\x7f]", output):
        return "it printed a control character"
    if result.returncode == 2 and not result.stderr:
        return "it failed without a word"
    if "--json" in command and result.stdout:
        for text in result.stdout.splitlines() if "trace" in command else [result.stdout]:
            json.loads(text)
    return None


def is_mounted(mountpoint):
    with open("/proc/self/mountinfo") as table:
        return f" {mountpoint} " in table.read()


def main(mountpoint, seed, rounds):
    mountpoint = os.path.realpath(mountpoint)
    replies, events = record(mountpoint)
    mock = Mock(mountpoint)
    accepted = 0
    try:
        for number in range(int(rounds)):
            command = COMMANDS[number % len(COMMANDS)]
            argv = ["lastclose", *command, mountpoint]
            if command == ["watch"]:
                mock.script = (f"{seed}/{number}", {**replies, "linger": 0.1}, events)
                result = run_on_terminal(argv)
            else:
                mock.script = (f"{seed}/{number}", replies, events)
                result = subprocess.run(argv, capture_output=True, timeout=60)
            problem = judge(command, result)
            if problem:
                sys.exit(f"seed {seed}, round {number}, {command}: {problem}, with status "
                         f"{result.returncode}\n{result.stderr.decode(errors='replace')[:1500]}")
            accepted += result.returncode != 2
            if not is_mounted(mountpoint):
                mock.listener.shutdown(socket.SHUT_RDWR)
                mock = Mock(mountpoint)
    finally:
        subprocess.run(["fusermount3", "-uzq", mountpoint])
    assert accepted > int(rounds) / 5, accepted
    print(f"{rounds} rounds, {accepted} accepted")


main(*sys.argv[1:])
