"""The energy's coefficients on one mesh, as Firedrake constants and functions."""

from collections.abc import Callable

import firedrake as fd

from ...model import Expr
from ...model.energy import Additions, Model
from ...model.laws import DamageLaw
from ...setup.properties import zeta_of
from .domain import Domain, Property
from .volumes import Volumes


def law_on(domain: Domain, fetch: Callable[[Property], Expr]) -> DamageLaw:
    """The damage law, with its coefficients in the form that `fetch` gives them."""

    def coefficient(name: str) -> Expr:
        return fetch(lambda properties: properties.of_law[name])

    names = domain.properties.of_law
    return domain.problem.material.damage_law.with_coefficients({n: coefficient(n) for n in names})


def model_on(domain: Domain, law: DamageLaw, added: Additions, volumes: Volumes | None) -> Model:
    problem, material = domain.problem, domain.problem.material
    moduli = list(material.elasticity.moduli)
    if material.split == "star_convex":
        moduli.append("gamma")
    has_penalty = problem.length.mode != "fixed"
    return Model(
        kinematics=volumes.kinematics if volumes else problem.kinematics,
        elasticity=volumes.elasticity if volumes else material.elasticity,
        law=law,
        moduli={name: domain.material(name) for name in moduli},
        k=domain.coefficient(lambda properties: properties.k),
        alpha=domain.coefficient(lambda properties: properties.alpha) if has_penalty else None,
        zeta=fd.Constant(zeta_of(problem)),
        residual_stiffness=fd.Constant(material.residual_stiffness),
        metric=_metric(domain),
        added=added,
    )


def _metric(domain: Domain) -> Expr | None:
    """A, which is symmetric, from a function for each entry on and above its diagonal."""
    if domain.properties.metric is None:
        return None

    def entry(i: int, j: int) -> fd.Function:
        return domain.cell_field(lambda properties: properties.metric[:, i, j])  # type: ignore[index]

    axes = range(domain.problem.dimension)
    upper = {(i, j): entry(i, j) for i in axes for j in axes if i <= j}
    return fd.as_matrix([[upper[min(i, j), max(i, j)] for j in axes] for i in axes])
