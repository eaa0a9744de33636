from collections.abc import Sequence

from relicore._kernels.lifetimes.law import Laws

class Operations:
    def __init__(self, components: int) -> None: ...
    def set_regime(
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
    ) -> None: ...
    def add_pool(
        self, components: Sequence[int], size: int, lead_time: float | Laws | None = None
    ) -> None: ...
    def add_rota(
        self,
        trains: Sequence[Sequence[int]],
        *,
        needed: int,
        dormancy: float,
        switch_failure: float,
        switch_back: bool,
    ) -> None: ...
    def add_shock(
        self, components: Sequence[int], *, rate: float, probability: float, key: bytes
    ) -> None: ...
