from collections.abc import Sequence

from relicore._kernels.lifetimes.law import Laws
from relicore._kernels.simulation.plant import _FlatGates

class Operations:
    def __init__(self, components: int) -> None: ...
    def set_options(
        self,
        component: int,
        *,
        plain: bool,
        own_lives: bool,
        rank: int,
        delay: float | Laws,
        keys: bytes,
    ) -> None: ...
    def set_inspection(
        self,
        component: int,
        times: Sequence[float],
        period: float,
        *,
        restarts: bool,
        detection: float,
    ) -> None: ...
    def set_maintenance(
        self,
        component: int,
        times: Sequence[float],
        period: float,
        *,
        age: float,
        duration: float | Laws,
        q: float | Laws,
        kijima_one: bool,
        since_maintenance: bool,
        patience: float,
    ) -> None: ...
    def add_pool(
        self, components: Sequence[int], size: int, lead_time: float | Laws | None = None
    ) -> None: ...
    def set_train_gates(self, gates: _FlatGates) -> None: ...
    def add_standby(
        self,
        trains: Sequence[tuple[Sequence[int], int]],
        *,
        needed: int,
        dormancy: float,
        switch_failure: float,
        switch_back: bool,
    ) -> None: ...
    def add_shock(
        self, components: Sequence[int], *, rate: float, probability: float, key: bytes
    ) -> None: ...
