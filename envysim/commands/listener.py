"""How a command tells a front end what it is doing."""

__all__ = ["SILENT", "Listener"]


class Listener:
    """Hears of a command's progress. This one ignores it; a front end overrides the methods."""

    def progress(self, doing: str, share: float | None = None) -> None:
        """Something has begun, and this share of the whole command is done, if that is known."""

    def notice(self, *notices: str) -> None:
        """There is something to say that is not the result, such as how a file was read."""

    def step(self, doing: str, done: int, total: int) -> None:
        """The progress of a command that counts its steps."""
        self.progress(f"{doing} ({min(done + 1, total)} of {total})", done / max(total, 1))


SILENT = Listener()
