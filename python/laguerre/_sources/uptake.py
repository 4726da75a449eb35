"""How much of its cell a site takes, when it need not take all of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from laguerre._base.checks import Floats, as_positive
from laguerre._base.errors import InputError
from laguerre._base.lazy import lazy
from laguerre._core import balls
from laguerre._sources.measure import Measure

if TYPE_CHECKING:
    from laguerre._core import geometry2

# Of the quadrature under an energy, as a part of a cell's mass.
ACCURACY = 1e-11


@dataclass(frozen=True)
class Energy:
    """A price on congestion: `strength · ∫U(σ)ρ`, where σρ is the density that the sites take.

    With m the exponent and s the strength, `U = σ^m / (m - 1)`, and then in cell i
    `σ = ((m - 1)(w_i - c)₊ / (m s))^(1 / (m - 1))`. For m = 1, `U = σ log σ - σ` and
    `σ = exp((w_i - c) / s)`. A large exponent tends to partial transport. See [BSW18][].

    Attributes:
        exponent: At least 1.
        strength: Positive.

    Examples:
        >>> import laguerre as lg
        >>> plane = lg.Box([-5, -5], [5, 5])
        >>> cells = lg.tessellate(plane, [[0, 0]], [4], energy=lg.Energy(2, 0.5))
        >>> cells.masses.round(6)  # 8π
        array([25.132741])
    """

    exponent: float
    strength: float

    def __post_init__(self) -> None:
        for name in ("exponent", "strength"):
            object.__setattr__(self, name, as_positive(name, getattr(self, name)))
        if self.exponent < 1:
            raise InputError(f"exponent must be at least 1, not {self.exponent}")


@dataclass(frozen=True)
class Uptake:
    """The factor σ of an `Energy`. An infinite exponent is partial transport, with σ = 1 or 0."""

    exponent: float = math.inf
    strength: float = 1.0

    @property
    def sharp(self) -> bool:
        """Whether this is partial transport."""
        return self.exponent == math.inf

    @property
    def argument(self) -> str:
        """How the user asked for it."""
        return "partial=True" if self.sharp else "energy="

    @property
    def power(self) -> float:
        """σ is proportional to this power of w - c. It is infinite for the exponential."""
        return 1 / (self.exponent - 1) if self.exponent > 1 else math.inf

    def margin(self, sigma: float) -> float:
        """The value of w - c at which a finite exponent gives some σ."""
        if self.exponent == 1:
            return self.strength * math.log(sigma)
        return self.strength * (1 + self.power) * math.exp(min(math.log(sigma) / self.power, 200))

    def energies(self, weights: Floats, masses: Floats, costs: Floats) -> Floats:
        """`strength · ∫U(σ)ρ` over each cell, which follows from `strength · U'(σ) = w - c`."""
        energies = (weights * masses - costs) / self.exponent
        return energies - self.strength * masses if self.exponent == 1 else energies

    def rescaled_energies(self, energies: Floats, masses: Floats, factors: Floats) -> Floats:
        """The same once σ is multiplied by a positive factor in each cell."""
        if self.exponent == 1:
            return np.asarray(factors * (energies + self.strength * masses * np.log(factors)))
        with np.errstate(over="ignore"):
            return np.asarray(factors**self.exponent * energies)


def as_uptake(partial: object, energy: object) -> Uptake | None:
    """What the arguments `partial` and `energy` ask for."""
    if not isinstance(partial, bool | np.bool_):
        raise InputError(f"partial must be True or False, not {partial!r}")
    if energy is None:
        return Uptake() if partial else None
    if not isinstance(energy, Energy):
        raise InputError(f"energy must be an Energy(exponent, strength), not {energy!r}")
    if partial:
        raise InputError("partial=True and energy= are two different problems: give only one")
    return Uptake(energy.exponent, energy.strength)


def _members(measure: Measure) -> dict[str, Any]:
    return {member.name: getattr(measure, member.name) for member in fields(Measure)}


@dataclass(frozen=True, eq=False)
class Taken(Measure):
    """The density σρ, which depends on the weights of the diagram that cuts it.

    Only `core` has that factor. The mass, samples and all else are those of the source.
    """

    uptake: Uptake = field(kw_only=True)
    accuracy: float = field(default=ACCURACY, kw_only=True)

    @lazy
    def core(self) -> geometry2.Source:
        uptake = self.uptake
        return balls.taken(self.whole.core, uptake.exponent, uptake.strength, self.accuracy)

    @lazy
    def whole(self) -> Measure:
        """The source itself."""
        return Measure(**_members(self))

    def suited_to(self, sites: Floats, share: float, tol: float, threads: int) -> Taken:
        return replace(self, **_members(self.whole.suited_to(sites, share, tol, threads)))

    def finer(self) -> Taken | None:
        if finer := self.whole.finer():
            return replace(self, **_members(finer))
        return None if self.uptake.sharp else replace(self, accuracy=self.accuracy / 100)

    def __reduce__(self) -> tuple[Any, ...]:
        return taken_from, (self.whole, self.uptake)


def taken_from(measure: Measure, uptake: Uptake) -> Taken:
    """Refuse a source that balls cannot cut."""
    if measure.intrinsic_dim != measure.dim or measure.dim == 1:
        raise InputError(
            f"{uptake.argument} needs a source with an area in 2D or a volume in 3D; "
            "on a surface, on a sphere and in dimension 1 only capacities= leaves masses free"
        )
    if measure.function and not uptake.sharp:
        raise InputError("energy= takes no density function: give it as an Image or on a Mesh")
    if measure.function and not measure.adaptive:
        raise InputError("partial=True chooses the quadrature of a function: leave out its order=")
    return Taken(**_members(measure), uptake=uptake)
