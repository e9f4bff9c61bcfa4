"""Colours. A class's colour always comes with its letter."""

from spikebeat.result import Label

CLASS_COLOURS: dict[Label, str] = {
    "N": "#475569",
    "S": "#1d4ed8",
    "V": "#c81e1e",
    "F": "#7e22ce",
    "Q": "#0f766e",
}
WHITE = "#ffffff"
INK = "#111827"
MUTED = "#566173"
RULE = "#cbd2dc"
PANEL = "#f3f5f8"
SHADE = "#d9dde3"
ACCENT = "#17406d"
ALARM = "#b91c1c"
ALARM_PANEL = "#fef2f2"
