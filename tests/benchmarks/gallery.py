"""Run the bundled cases, and draw their cracks side by side."""

import sys
from pathlib import Path

from at1xi.results.report.figures import draw_field
from at1xi.results.report.raster import Raster

from .harness import CURVES_ONLY, Case, run_all
from .scoring import Findings, draw_solid_crack, panels

# In rows of like shapes. The tearing-global cases look like tearing.
_CASES = (
    "tearing", "notched-tension", "notched-shear", "l-panel", "penny-crack",
    "bar", "three-point-bending", "concrete-beam", "thermal-shock", "twisting-crack",
)  # fmt: skip


def main() -> int:
    findings = Findings(Path("runs/gallery"))
    runs = run_all({name: Case(name, CURVES_ONLY) for name in _CASES}, findings.folder, keep=True)
    figure, plots = panels(2, 5)
    figure.set_size_inches(13, 4.2)
    plots[0].get_gridspec().set_height_ratios([2, 1])
    for axes, (name, run) in zip(plots, runs.items(), strict=True):
        arrays = run.arrays()
        if arrays["points"].shape[1] == 3:
            draw_solid_crack(axes, run)
        else:
            draw_field(axes, arrays, "v", Raster(arrays["points"], arrays["cells"], 560))
            axes.child_axes[0].remove()  # The colour bar.
        axes.set(title=name, aspect="equal")
        axes.set_axis_off()
    findings.save("gallery", figure)
    columns = ("status", "peak_reaction", "max_vertices", "sweeps", "seconds")
    rows = [(name, *(run.summary.get(key) for key in columns)) for name, run in runs.items()]
    findings.show("The bundled cases", ["Case", *columns], rows)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
