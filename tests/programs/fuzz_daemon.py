"""fuzz_daemon.py MOUNTPOINT SEED ROUNDS: bad clients against the daemon of a mount made for it."""
import json
import os
import random
import socket
import sys

from control_socket import address_of, damaged_line

REQUESTS = [
    {"command": "status", "limit": 2},
    {"command": "fault-add", "errno": 5, "path": "never*", "comm": "nobody", "pid": 1, "nth": 2,
     "times": 3, "delay_ms": 1},
    {"command": "fault-list"},
    {"command": "fault-clear"},
    {"command": "exit-report"},
    {"command": "trace"},
]


def connect(address):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(60)
    client.connect(address)
    return client


def ask(address, command):
    with connect(address) as client:
        client.sendall(json.dumps({"protocol": 1, "command": command}).encode() + b"\n")
        return json.loads(client.makefile("rb").readline())


def misbehave(rng, client):
    line = damaged_line(rng, {"protocol": 1, **rng.choice(REQUESTS)})
    kind = rng.randrange(6)
    if kind == 0:
        client.sendall(line[:rng.randrange(len(line))])
    elif kind == 1:
        client.sendall(line * rng.randint(2, 5))
    elif kind == 2:
        client.sendall(line)
        client.shutdown(rng.choice([socket.SHUT_RD, socket.SHUT_WR]))
    else:
        cut = rng.randrange(len(line))
        client.sendall(line[:cut])
        client.sendall(line[cut:])
        return True
    return False


def main(mountpoint, seed, rounds):
    rng = random.Random(seed)
    address = address_of(mountpoint)
    held = os.open(mountpoint + "/held", os.O_CREAT | os.O_RDWR)
    lingering = []
    answered = 0
    for _ in range(int(rounds)):
        fresh = not lingering or rng.random() < 0.8
        client = connect(address) if fresh else lingering.pop(rng.randrange(len(lingering)))
        try:
            if misbehave(rng, client) and fresh:
                reply = json.loads(client.makefile("rb").readline())
                assert isinstance(reply, dict), reply
                answered += "error" not in reply
        except ConnectionError:
            pass
        os.pwrite(held, b"x", 0)
        lingering.append(client)
        if len(lingering) > 40:
            lingering.pop(rng.randrange(len(lingering))).close()
    for client in lingering:
        client.close()
    assert "cleared" in ask(address, "fault-clear")
    assert ask(address, "status")["handles"] == 1
    assert answered > int(rounds) / 10, answered
    print(f"{rounds} rounds, {answered} obeyed")


main(*sys.argv[1:])
