"""What the user says of a model before it is learnt."""

from collections.abc import Mapping
from dataclasses import dataclass, field

LEAST_OBSERVATIONS = 20  # about twice the default model's count of parameters


@dataclass(frozen=True)
class Specification:
    """Whatever is None is left to be chosen.

    Parameters
    ----------
    family : of the covariance: "exponential", "matern" or "two_scale" (eq. 2)
    trend : "none", "constant", "linear" or "quadratic"
    anisotropy : whether correlation may reach further in one direction
    local_variance : whether the fine scale follows the sea's roughness
    given : starting values, by the parameter's name
    fixed : the parameters to hold there, or "all"
    sample_size : the observations that a likelihood may be sampled down to. None takes all.
    """

    family: str | None = None
    trend: str | None = None
    anisotropy: bool = True
    local_variance: bool | None = None
    given: Mapping[str, float] = field(default_factory=dict)
    fixed: frozenset[str] = frozenset()
    sample_size: int | None = 250_000

    @property
    def is_open(self) -> bool:
        """Whether the user has left the choice of covariance to us."""
        return self.family is None and not self.given and not self.fixed

    @property
    def implied_family(self) -> str:
        """The family that is named, or the simplest that has the parameters which are."""
        named = [*self.given, *self.fixed]
        if self.family:
            return self.family
        if any(name.startswith("large") for name in named):
            return "two_scale"
        return "matern" if "smoothness" in named else "exponential"

    @property
    def least_observations(self) -> int:
        return 1 if "all" in self.fixed else LEAST_OBSERVATIONS

    def holds(self, name: str) -> bool:
        """One word holds both of the anisotropy's parameters, or every sensor's nugget."""
        is_noise_free = name.startswith("nugget") and self.given.get("nugget") == 0
        return is_noise_free or bool({"all", name, name.split("_")[0]} & self.fixed)
