"""The speeds of the tips, beside the fastest that a crack can go."""

from collections.abc import Sequence

from ..reader import Run
from ..tip_speeds import Tip
from .chart import Chart, Line
from .labels import Labels

# The wave that limits a crack: Rayleigh's, or in anti-plane shear the shear wave.
_LIMITS = {"rayleigh": "Rayleigh's", "shear": "the shear wave's", "fastest": "the fastest wave's"}


def speed_chart(run: Run, tips: Sequence[Tip]) -> Chart:
    speeds = run.summary["wave_speeds"]
    wave = next(name for name in _LIMITS if name in speeds)
    unit = Labels(run).unit("length")
    per_time = f" {unit} for each unit of t" if unit else ""
    chart = Chart("t", f"tip's speed / {_LIMITS[wave]}")
    for number, tip in enumerate(tips):
        label = f"from ({', '.join(f'{x:.3g}' for x in tip.places[0])})" if number < 10 else ""
        chart.lines.append(Line(label, tip.times, tip.speeds / speeds[wave], f"C{number}"))
    label = f"{_LIMITS[wave]}, {speeds[wave]:.4g}{per_time}"
    chart.lines.append(Line(label, [0, run.history["t"][-1]], [1, 1], "black", 1, is_thin=True))
    return chart


def speed_table(tips: Sequence[Tip]) -> str:
    rows = (
        f"{number},{t:.7g},{x:.7g},{y:.7g},{speed:.5g}\n"
        for number, tip in enumerate(tips, 1)
        for t, (x, y), speed in zip(*tip, strict=True)
    )
    return "tip,t,x,y,speed\n" + "".join(rows)
