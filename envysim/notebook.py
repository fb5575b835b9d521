"""What makes a result show as tables in a notebook, and plot itself."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Shown"]

# Named and not imported: the views sit above the results, and Matplotlib is slow to load.
_VIEWS = "envysim.views.notebook"


class Shown:
    """A result for which `views/notebook.py` has tables and a chart."""

    def plot(self) -> "Figure":
        """Draw the main chart.

        Returns:
            A Matplotlib figure, which a notebook shows and `savefig` writes.
        """
        return self._figure()

    def _figure(self, **choices: object) -> "Figure":
        return import_module(_VIEWS).figure_of(self, **choices)

    def _repr_html_(self) -> str:
        return import_module(_VIEWS).html_of(self)
