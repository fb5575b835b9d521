"""An analyst at the dashboard without a browser: the same events, and the HTML that they bring."""

import html
import re
import time
from base64 import b64decode
from itertools import count

from markupsafe import escape

from envysim.dashboard.parts import controls_in
from envysim.dashboard.visit import Visit


class Analyst:
    def __init__(self, target=None, visit=None):
        self.visit = Visit.find(visit, target)
        self.events, self.saved = [], {}
        self._last_save, self._sent = 0, count()
        self.settle()

    def look(self, uploads=None):
        mail = {"page": "one", "events": [*self.events], "saved": self._last_save}
        mail["sent"] = next(self._sent)
        self.drawing = self.visit.respond(mail, uploads or {})
        for save in self.drawing.header["saves"]:
            self.saved[save["name"]], self._last_save = b64decode(save["content"]), save["number"]
        return self

    def settle(self):
        while self.look().drawing.header["busy"]:
            time.sleep(0.01)
        return self

    def control(self, label):
        controls = [*self.visit.header.controls, *controls_in(self.visit.parts)]
        found = [control for control in controls if control.label == label]
        assert found, f"{label!r} is none of {[control.label for control in controls]}"
        return found[0]

    def send(self, label, text=""):
        """Do something, and do not wait for the page."""
        control = self.control(label)
        assert control.kind.control != "choice" or text in control.kind.options
        self.events.append({"number": len(self.events) + 1, "edits": [[control.id, text]]})
        return self

    def enter(self, label, text):
        return self.send(label, text).settle()

    def press(self, *labels):
        for label in labels:
            self.send(label).settle()
        return self

    def upload(self, files):
        contents = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
        return self.look(contents).settle()

    def reads(self, label):
        return self.control(label).text

    @property
    def text(self):
        return _words(self.drawing.header["html"] + self.drawing.body)

    @property
    def status(self):
        return self.visit.header.status.text

    @property
    def warnings(self):
        return [*map(_words, re.findall('<p class="envysim-warning">(.*?)</p>', self.drawing.body))]

    def table(self, title):
        """The rows of the table with this caption, each as its cells."""
        rest = self.drawing.body.split(f"<caption>{escape(title)}</caption>")[1]
        rows = re.findall("<tr>(.*?)</tr>", rest.split("</table>")[0])
        return [[*map(_words, re.findall("<t[dh].*?>(.*?)</t[dh]>", row))] for row in rows]


def _words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())
