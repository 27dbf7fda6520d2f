"""Draws small line and bar charts as SVG. The same data gives the same bytes."""

import math
from dataclasses import dataclass
from html import escape
from typing import Iterator, Sequence

WIDTH, HEIGHT = 760, 420
LEFT, RIGHT, TOP, BOTTOM = 64, 560, 44, 368
LEGEND_LEFT, LEGEND_STEP = RIGHT + 20, 22
BARS_LEFT, BARS_RIGHT, BAR_STEP, BAR_HEIGHT = 200, 700, 32, 20
MOST_TICKS = 8
GRID, GREY = 'stroke="#dddddd"', "#999999"
# The Okabe-Ito colours, which colour-blind readers can tell apart. Dashes show lines that overlap.
COLORS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("none", "none", "7 4", "2 3")


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Bar:
    name: str
    value: float
    # What the others are compared with is grey.
    is_reference: bool = False


@dataclass(frozen=True)
class _Axis:
    """Maps values from zero to `steps * step` onto the pixels from `start` to `end`."""

    step: float
    steps: int
    start: int
    end: int

    @classmethod
    def covering(cls, largest: float, start: int, end: int) -> "_Axis":
        largest = largest or 1
        unit = 10.0 ** math.floor(math.log10(largest / MOST_TICKS))
        step = next(unit * n for n in (1, 2, 5, 10) if unit * n * MOST_TICKS >= largest)
        return cls(step, math.ceil(largest / step), start, end)

    def pixel(self, value: float) -> float:
        return round(self.start + (self.end - self.start) * value / (self.step * self.steps), 1)

    def ticks(self) -> list[float]:
        return [self.step * number for number in range(self.steps + 1)]


def _text(x: float, y: float, words: str, anchor: str = "middle", extra: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}"{extra}>{escape(words)}</text>'


def _line(points: Sequence[tuple[float, float]], style: str) -> str:
    pairs = " ".join(f"{x:g},{y:g}" for x, y in points)
    return f'<polyline points="{pairs}" fill="none" {style}/>'


def _document(title: str, height: int, parts: Sequence[str]) -> str:
    """The background is white, so it can be read on a dark page."""
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13">',
        f"<title>{escape(title)}</title>",
        f'<rect width="{WIDTH}" height="{height}" fill="#ffffff"/>',
        _text(LEFT, 24, title, "start", ' font-weight="bold"'),
        *parts,
        "</svg>",
    ]
    return "\n".join(lines) + "\n"


def _grid(x_axis: _Axis, y_axis: _Axis) -> Iterator[str]:
    for value in y_axis.ticks():
        y = y_axis.pixel(value)
        yield _line([(LEFT, y), (RIGHT, y)], GRID)
        yield _text(LEFT - 8, y + 4, f"{value:g}", "end")
    for value in x_axis.ticks():
        yield _text(x_axis.pixel(value), BOTTOM + 18, f"{value:g}")


def _plot(series: Sequence[Series], x_axis: _Axis, y_axis: _Axis) -> Iterator[str]:
    for number, one in enumerate(series):
        color, dash = COLORS[number % len(COLORS)], DASHES[number % len(DASHES)]
        style = f'stroke="{color}" stroke-width="2" stroke-dasharray="{dash}"'
        yield _line([(x_axis.pixel(x), y_axis.pixel(y)) for x, y in one.points], style)
        row = TOP + number * LEGEND_STEP
        yield _line([(LEGEND_LEFT, row), (LEGEND_LEFT + 28, row)], style)
        yield _text(LEGEND_LEFT + 36, row + 4, one.name, "start")


def line_chart(title: str, x_label: str, y_label: str, series: Sequence[Series]) -> str:
    """Both axes start at zero."""
    points = [point for one in series for point in one.points]
    x_axis = _Axis.covering(max(x for x, _ in points), LEFT, RIGHT)
    y_axis = _Axis.covering(max(y for _, y in points), BOTTOM, TOP)
    parts = [
        _text((LEFT + RIGHT) / 2, HEIGHT - 12, x_label),
        _text(-(TOP + BOTTOM) / 2, 18, y_label, extra=' transform="rotate(-90)"'),
        *_grid(x_axis, y_axis),
        *_plot(series, x_axis, y_axis),
    ]
    return _document(title, HEIGHT, parts)


def _bars(bars: Sequence[Bar], axis: _Axis) -> Iterator[str]:
    for number, bar in enumerate(bars):
        middle, end = TOP + (number + 0.5) * BAR_STEP, axis.pixel(bar.value)
        yield (
            f'<rect x="{BARS_LEFT}" y="{middle - BAR_HEIGHT / 2:g}" width="{end - BARS_LEFT:g}" '
            f'height="{BAR_HEIGHT}" fill="{GREY if bar.is_reference else COLORS[1]}"/>'
        )
        yield _text(BARS_LEFT - 8, middle + 4, bar.name, "end")
        yield _text(end + 6, middle + 4, f"{bar.value:.{1 if bar.value >= 10 else 2}f}", "start")


def bar_chart(title: str, label: str, bars: Sequence[Bar]) -> str:
    """The bars lie one below the other, and start at zero."""
    axis = _Axis.covering(max(bar.value for bar in bars), BARS_LEFT, BARS_RIGHT)
    bottom = TOP + len(bars) * BAR_STEP
    height = bottom + HEIGHT - BOTTOM
    parts = [_text((BARS_LEFT + BARS_RIGHT) / 2, height - 12, label)]
    for value in axis.ticks():
        x = axis.pixel(value)
        parts += [_line([(x, TOP), (x, bottom)], GRID), _text(x, bottom + 18, f"{value:g}")]
    return _document(title, height, [*parts, *_bars(bars, axis)])
