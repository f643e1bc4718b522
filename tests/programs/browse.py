"""Drives one headless Chromium through its DevTools pipe, with commands from standard input.

open FILE[#PLACE]   size WIDTH HEIGHT   scheme light|dark   press KEY...   type TEXT
follow SELECTOR     text SELECTOR       eval EXPRESSION     say TEXT       shot FILE

`text` prints the visible text of each match on a line. An error in a page's script ends the run.
"""
import base64
import json
import os
import shutil
import subprocess
import sys
import tempfile


class Browser:
    def __init__(self, profile):
        names = ("chromium", "chromium-browser", "google-chrome")
        program = next(filter(None, map(shutil.which, names)), None) or sys.exit("install chromium")
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program,
             "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
             "--remote-debugging-pipe", f"--user-data-dir={profile}", "about:blank"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={**os.environ, "HOME": profile})
        self.unread, self.session, self.loaded, self.loads = b"", {}, False, 0
        target = self.ask("Target.createTarget", url="about:blank")
        self.session = self.ask("Target.attachToTarget", flatten=True, **target)
        self.ask("Page.enable")
        self.ask("Runtime.enable")

    def receive(self):
        while b"\0" not in self.unread:
            self.unread += self.process.stdout.read1() or sys.exit("the browser has ended")
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        if "error" in message or message.get("method") == "Runtime.exceptionThrown":
            sys.exit(text.decode())
        self.loaded |= message.get("method") == "Page.loadEventFired"
        return message

    def send(self, method, **params):
        message = {"id": 1, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()

    def ask(self, method, **params):
        self.send(method, **params)
        while "id" not in (message := self.receive()):
            pass
        return message["result"]

    def evaluate(self, expression):
        answer = self.ask("Runtime.evaluate", expression=expression, returnByValue=True,
                          awaitPromise=True)
        if "exceptionDetails" in answer:
            sys.exit(answer["result"].get("description"))
        return answer["result"].get("value")

    def load(self, address):
        self.loaded = False
        self.loads += 1  # a new query makes it load afresh, even if only the place has changed
        file, mark, place = address.partition("#")
        self.ask("Page.navigate", url=f"{file}?{self.loads}{mark}{place}")
        while not self.loaded:
            self.receive()

    def close(self):
        self.session = {}
        self.send("Browser.close")
        self.process.wait()

    def do_open(self, file):
        self.load("file://" + os.path.abspath(file))

    def do_follow(self, selector):
        self.load(self.evaluate(f"document.querySelector({json.dumps(selector)}).href"))

    def do_size(self, size):
        width, height = map(int, size.split())
        self.ask("Emulation.setDeviceMetricsOverride", width=width, height=height,
                 deviceScaleFactor=1, mobile=width < 600)

    def do_scheme(self, scheme):
        self.ask("Emulation.setEmulatedMedia",
                 features=[{"name": "prefers-color-scheme", "value": scheme}])

    def do_press(self, keys):
        for key in keys.split():
            text = {"Enter": "\r", "Space": " "}.get(key, "")
            event = {"key": " " if key == "Space" else key,
                     "windowsVirtualKeyCode": ord(text) if text else 0}
            self.ask("Input.dispatchKeyEvent", type="keyDown", text=text, **event)
            self.ask("Input.dispatchKeyEvent", type="keyUp", **event)

    def do_type(self, text):
        self.ask("Input.insertText", text=text)

    def do_text(self, selector):
        for text in self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})]"
                                  ".filter(e => e.checkVisibility()).map(e => e.innerText)"):
            print(" ".join(text.split()))

    def do_eval(self, expression):
        if (value := self.evaluate(expression)) is not None:
            print(value)

    def do_say(self, text):
        print(text)

    def do_shot(self, file):
        with open(file, "wb") as picture:
            picture.write(base64.b64decode(self.ask("Page.captureScreenshot")["data"]))


with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    browser = Browser(folder)
    try:
        for line in filter(str.strip, sys.stdin):
            command, _, rest = line.strip().partition(" ")
            getattr(browser, "do_" + command)(rest)
    finally:
        browser.close()
