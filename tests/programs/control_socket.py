"""What the fuzzers of the control socket share: its names, and ways to damage a message."""
import json
import os

ODD_VALUES = [
    None, True, False, 0, 1, -1, 2**31, 2**32, 2**63 - 1, -2**63, 2**64, 0.5, -0.5, 1e300, "",
    "\x1b[2J\x07", "\x00", "%s%n", "\"<&>\\", "\u202e\u4e16", "x" * 5000, "*" * 40 + "[", [], {},
    [[], {}, 1, "a", None], {"a": {}},
]


def prefix_of(mountpoint):
    device = os.stat(mountpoint).st_dev
    return f"lastclose/{os.major(device)}:{os.minor(device)}/"


def address_of(mountpoint):
    prefix = "@" + prefix_of(mountpoint)
    with open("/proc/net/unix", errors="replace") as table:
        names = [line.split()[-1] for line in table if " 00010000 " in line]
    return "\0" + next(name for name in names if name.startswith(prefix))[1:]


def damage_value(rng, value, rate):
    if isinstance(value, dict) and rng.random() > rate / 4:
        damaged = {key: damage_value(rng, item, rate)
                   for key, item in value.items() if rng.random() > rate / 4}
        if value and rng.random() < rate:
            damaged[rng.choice(list(value)) + "_hex"] = rng.choice(["1b", "ff0", "zz", "0041"])
        return damaged
    if isinstance(value, list) and rng.random() > rate / 4:
        return [damage_value(rng, item, rate) for item in value * rng.choice([1, 1, 1, 3])]
    return rng.choice(ODD_VALUES) if rng.random() < rate else value


def damage_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        size = rng.choice([1, 1, 4, 8])
        new = rng.choice([rng.randbytes(size), b"\xff" * size, b"\0" * size, b"\x7f" * size])
        data[at:at + (size if rng.random() < 0.8 else rng.randrange(40))] = new
    return bytes(data)


def damaged_line(rng, message):
    """Most are still JSON, because those get further."""
    line = json.dumps(damage_value(rng, message, rng.choice([0, 0.02, 0.05, 0.3]))).encode()
    kind = rng.random()
    if kind < 0.1:
        line = damage_bytes(rng, line)
    elif kind < 0.13:
        line = rng.choice([b"", b"[" * 5000, b" " * 70000 + line])
    return line + b"\n"
