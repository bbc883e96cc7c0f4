"""What the terminal can show."""

import attrs
from rich.console import Console
from rich.text import Text

from ca_cli.streams import printable

TONES = {"plain": "dim", "good": "green", "notable": "yellow", "bad": "bold red"}
_CURVES = ("cyan", "magenta", "green", "yellow", "blue", "red")
_ASCII = str.maketrans(
    {
        "±": "+-",
        "\N{GREEK SMALL LETTER SIGMA}": " se",
        "≤": "<=",
        "≥": ">=",
        "─": "-",
        "│": "|",
        "┤": "+",
        "└": "+",
        "┬": "+",
        "→": "->",
    }
)
_GLUE = "\N{NO-BREAK SPACE}"
WIDEST = 140  # longer lines are hard to follow


@attrs.frozen
class Screen:
    width: int
    unicode: bool = True
    colour: bool = True

    @classmethod
    def of(cls, console: Console) -> "Screen":
        colour = console.color_system is not None and not console.no_color
        return cls(max(console.width, 40), console.encoding.startswith("utf"), colour)

    def spell(self, text: str) -> str:
        """Text as it will be printed, so that it can be measured first."""
        safe = printable(text).expandtabs(4)
        if self.unicode:
            return safe
        safe = safe.replace("(\N{GREEK SMALL LETTER SIGMA})", "(se)").translate(_ASCII)
        parts = safe.split(_GLUE)
        return _GLUE.join(part.encode("ascii", "backslashreplace").decode() for part in parts)

    def text(self, text: str, style: str = "") -> Text:
        """One line: a newline in a name must not start a row of its own."""
        return Text.assemble((unglued(self.spell(text)).replace("\n", "\\n"), style))


def unglued(text: str) -> str:
    return text.replace(_GLUE, " ")


def curve_style(colour: int | None) -> str:
    return "" if colour is None else _CURVES[colour % len(_CURVES)]


def blank(width: int) -> Text:
    return Text(" " * max(width, 0))


def left(text: Text, width: int) -> Text:
    return Text.assemble(text, blank(width - text.cell_len))


def right(text: Text, width: int) -> Text:
    return Text.assemble(blank(width - text.cell_len), text)


def flowed(items: list[Text], width: int, gap: int = 3) -> list[Text]:
    """As many items to a line as fit."""
    lines: list[Text] = []
    for item in items:
        if lines and lines[-1].cell_len + gap + item.cell_len <= width:
            lines[-1] = Text.assemble(lines[-1], blank(gap), item)
        else:
            lines.append(item)
    return lines
