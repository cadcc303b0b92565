"""How objects show themselves, as text and in a notebook. The only imports that point up are here, and are lazy."""

from __future__ import annotations

from typing import Any


class Displayed:
    def __str__(self) -> str:
        from netavail.report import showing

        return showing.as_text(self)

    def _repr_html_(self) -> str:
        from netavail.report import showing

        return showing.as_html(self)

    def to_pandas(self) -> Any:
        """The main table as a pandas DataFrame."""
        from netavail.report import showing

        return showing.as_frame(self)
