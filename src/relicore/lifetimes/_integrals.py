"""The integrals of a life's two tails."""

from relicore._checks import Array, Floats
from relicore._kernels.lifetimes.batch import Integrals
from relicore.lifetimes._base import Lifetime
from relicore.lifetimes._batches import Batch, shape_of_batch


def integrals(life: Lifetime, t: Floats) -> list[Array]:
    """Integrate the survival function and the distribution function, each from 0 to t."""
    given = {"t": t}
    batch = Batch(Integrals, life, shape_of_batch(life, given), given)
    batch.check(strict=True)
    return [batch.results["uptime"], batch.results["downtime"]]
