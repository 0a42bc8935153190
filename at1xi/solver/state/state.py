"""A problem on one mesh, put together from its parts. A remesh replaces it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import firedrake as fd
import numpy as np

from ...mesh.adapted import AdaptedMesh
from ...model.energy import Model
from ...problem import Problem
from ...problem.flow import PRESSURE
from ...setup.conditions import Condition
from ...setup.element import mixed_cells
from ...setup.loads import Load, Loads
from ...support.parallel import Comm, anywhere, greatest_of
from ...support.stopwatch import Stopwatch
from .body import Body
from .coefficients import law_on, model_on
from .contact import Contact
from .couplings import Couplings
from .domain import Domain
from .fields import Fields
from .flowing_body import FlowingBody
from .meter import Meter
from .volumes import Volumes


class State:
    """The body as it is now, and the means to measure it. `Subproblems` is what changes it."""

    def __init__(
        self,
        problem: Problem,
        mesh: AdaptedMesh,
        conditions: list[Condition],
        comm: Comm,
        watch: Stopwatch,
    ) -> None:
        self.problem, self.mesh, self.comm, self.watch = problem, mesh, comm, watch
        self.domain = domain = Domain(problem, mesh, comm)
        self.layout = domain.layout
        self.fields = Fields.read(domain)
        self.loads = Loads(problem, mesh, conditions, domain.layout, domain.lumped_mass)
        self.law = law_on(domain, domain.coefficient)
        bodies = [
            (FlowingBody if physics is problem.flow else Body)(physics, self)
            for physics in problem.all_physics
        ]
        self.physics = Couplings(bodies, domain, self.fields, watch)
        is_mixed = mixed_cells(problem, domain.properties)
        self.volumes = Volumes(domain, self.fields, is_mixed) if anywhere(comm, is_mixed) else None
        self.model: Model = model_on(domain, self.law, self.physics.additions, self.volumes)
        self.meter: Meter = Meter(self.model, self.fields, domain, watch)
        self.contact: Contact | None = None
        if (ties := self.loads.ties) is not None:
            shear = partial(_greatest_shear_modulus, self.meter, comm)
            self.contact = Contact(ties, self.loads.tools, self.layout, self.u, shear)
        if self.volumes:
            self._start_sharing(self.volumes)

    def _start_sharing(self, volumes: Volumes) -> None:
        if flowing := self.physics.flowing:
            with self.restored_afterwards():
                self.undo()
                pressure = self.fields.own[PRESSURE].dat.data_ro
                volumes.carry_on(self.meter.cell_strains(), pressure, flowing.has_flowed())
        self.physics.after_refresh = partial(_share, volumes, self.meter)
        self.physics.after_refresh()

    @property
    def u(self) -> fd.Function:
        return self.fields.u

    @property
    def v(self) -> fd.Function:
        return self.fields.v

    def meter_of_linear_cells(self) -> Meter:
        """It measures the fields as if no cell were mixed."""
        model = model_on(self.domain, self.law, self.physics.additions, volumes=None)
        return Meter(model, self.fields, self.domain, self.watch)

    def move_to(self, u: np.ndarray) -> None:
        self.u.dat.data_wo[:] = u
        self.relax()

    def relax(self, onwards: bool = False) -> None:
        """Minimise over u's inner unknowns: the plastic strain, and the volumes that cells pass on.

        The flow starts from the accepted fields, or goes `onwards` from the present ones.
        """
        flowing = self.physics.flowing
        if not (flowing or self.volumes):
            return
        with self.watch.phase("assembly"):
            strains = self.meter.cell_strains()
            if flowing:
                flowing.flow(strains, onwards)
            if self.volumes:
                self.volumes.share(strains)

    def apply(self, load: Load) -> None:
        """Those of its parts that do not act on the nodes."""
        self.physics.set_drives(load.drives)
        if self.contact:
            self.contact.move_tools(load.tool_displacements, load.tool_forces)

    def of_tools(self) -> tuple[np.ndarray, np.ndarray]:
        """Each one's motions, and the forces that it puts on the body."""
        none = np.zeros(self.loads.tools.shape)
        return self.contact.of_tools() if self.contact else (none, none)

    def less_contact(self, forces: np.ndarray) -> np.ndarray:
        """Nodal forces, without those of the tools and of faces that touch."""
        return forces - self.contact.on_body() if self.contact else forces

    def undo(self) -> None:
        """Go back to the last accepted step."""
        self.fields.undo()
        self.physics.refresh()

    def accept(self, v_earlier: fd.Function) -> None:
        self.fields.accept(v_earlier)
        self.physics.refresh()

    @contextmanager
    def restored_afterwards(self) -> Iterator[None]:
        """For a look at other fields or loads, after which the present ones come back."""
        present = self.fields.present
        values = [function.dat.data_ro.copy() for function in present]
        drives: np.ndarray = self.physics.drives
        try:
            yield
        finally:
            for function, own in zip(present, values, strict=True):
                function.dat.data_wo[:] = own
            self.physics.set_drives(drives)
            self.physics.refresh()


def _greatest_shear_modulus(meter: Meter, comm: Comm) -> float:
    return greatest_of(comm, meter.stresses().shear_stiffness)


def _share(volumes: Volumes, meter: Meter) -> None:
    volumes.share(meter.cell_strains())
