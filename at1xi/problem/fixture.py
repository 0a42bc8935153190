"""[[fixture]]: a rigid tool without friction, which can only push."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..model.kinematics import Kinematics
from .boundary import check_same_everywhere, components_of
from .expression import Value
from .schema import Section, choice, key, load, position, positive, text

_KEYS_OF = {
    "cylinder": ["centre", "radius"],
    "sphere": ["centre", "radius"],
    "plane": ["point", "normal"],
}


@dataclass(frozen=True)
class Fixture(Section):
    """A pin, a roller, a platen or an indenter. A component with no load is held at 0.

    A cylinder lies along z. A plane's `normal` points at the body.
    """

    section = "fixture"
    name: str = key(text)
    shape: str = key(choice(*_KEYS_OF))
    centre: Sequence[float] | None = key(position, None)
    radius: float | None = key(positive, None)
    point: Sequence[float] | None = key(position, None)
    normal: Sequence[float] | None = key(position, None)
    displacement_x: Value | None = key(load, None)
    displacement_y: Value | None = key(load, None)
    displacement_z: Value | None = key(load, None)
    force_x: Value | None = key(load, None)
    force_y: Value | None = key(load, None)
    force_z: Value | None = key(load, None)

    def check_together(self) -> None:
        needed = _KEYS_OF[self.shape]
        if self.given("centre", "radius", "point", "normal") != needed:
            self.refuse("shape", f"a {self.shape} takes {' and '.join(needed)}, and no other place")
        if self.normal is not None and not any(self.normal):
            self.refuse("normal", "is zero; let it point at the body")
        for axis in "xyz":
            if len(self.given(f"displacement_{axis}", f"force_{axis}")) == 2:
                self.refuse(f"force_{axis}", "the component is both moved and pushed; keep one")
        check_same_everywhere(self, list(self.loads()), "a fixture is rigid")

    @property
    def forces(self) -> list[str]:
        return self.given("force_x", "force_y", "force_z")

    def check_against(self, kinematics: Kinematics) -> None:
        if not kinematics.opens:
            self.refuse("shape", "a fixture without friction cannot act in anti-plane shear")
        for name, point in self.positions().items():
            # A cylinder has no end, so in 3D its z may be left out.
            if len(point) != kinematics.dimension and (self.shape, len(point)) != ("cylinder", 2):
                self.refuse(
                    name,
                    f"has {len(point)} coordinates, but the kinematics has "
                    f"{kinematics.dimension} dimensions",
                )
        components_of(self, "displacement", kinematics)
        components_of(self, "force", kinematics)
        if self.shape == "sphere" and kinematics.has_thickness:
            self.refuse("shape", "a sphere needs kinematics 'axisymmetric' or '3d'; use a cylinder")
        if self.shape == "cylinder" and self.force_z is not None:
            self.refuse("force_z", "a cylinder without friction bears no force along its axis")
        if kinematics.has_axis:
            self._check_about_the_axis()

    def _check_about_the_axis(self) -> None:
        if self.shape == "sphere" and self.centre and self.centre[0] != 0:
            self.refuse("centre", "a sphere must lie on the axis, x = 0; a cylinder makes a ring")
        if self.force_x is not None:
            self.refuse("force_x", "x is the radius, along which a rigid ring cannot be pushed")
