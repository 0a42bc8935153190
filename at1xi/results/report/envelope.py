"""The strength envelope that a material implies."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ...model.anisotropic import Anisotropic
from ...model.elasticity import Isotropic


def envelope(
    elasticity: Isotropic | Anisotropic, own: Mapping[str, np.ndarray], peak_density: float
) -> Figure:
    """Of one cell's material, in two principal stresses, which lie along its axes 1 and 2.

    It is open where no damage can start.
    """
    turns = np.linspace(0, 2 * np.pi, 1441)
    driving = elasticity.driving(np.cos(turns), np.sin(turns), own)
    radius = np.sqrt(peak_density / np.where(driving > 1e-9 * driving.max(), driving, np.nan))
    pulled, pressed = np.nanmax(radius[[0, 360]]), np.nan_to_num(radius[[720, 1080]]).max()
    reach = 1.3 * max(3 * pulled, min(pressed, 30 * pulled))
    figure = Figure(figsize=(5.5, 5.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(radius * np.cos(turns), radius * np.sin(turns))
    axes.axhline(0, color="k", lw=0.5)
    axes.axvline(0, color="k", lw=0.5)
    span = (-reach, reach / 2)
    axes.set(xlabel="σ₁", ylabel="σ₂", xlim=span, ylim=span, aspect="equal")
    axes.set_title(f"strength: {elasticity.kinematics.name}, split {elasticity.split}")
    return figure
