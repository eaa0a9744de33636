"""relicore: a reliability-engineering engine."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from relicore._errors import LimitError, ModelError
from relicore._results import Bounds
from relicore._version import __version__
from relicore.lifetimes import (
    Beta,
    Binomial,
    ColdStandby,
    Discrete,
    DiscreteUniform,
    Exponential,
    ExponentialPower,
    Fixed,
    Gamma,
    Geometric,
    Hjorth,
    InverseGamma,
    InverseGaussian,
    Lifetime,
    Lognormal,
    Mixture,
    NegativeBinomial,
    Normal,
    Pareto,
    Poisson,
    ScipyLifetime,
    TabulatedLifetime,
    Uniform,
    Used,
    Weibull,
    from_hazard,
    from_scipy,
)
from relicore.structures import Structure, SystemLifetime, k_of_n, order_statistic, parallel, series

__all__ = [
    "Beta",
    "Binomial",
    "Bounds",
    "ColdStandby",
    "Component",
    "Discrete",
    "DiscreteUniform",
    "Exponential",
    "ExponentialPower",
    "FaultTree",
    "Fixed",
    "Gamma",
    "Geometric",
    "Hjorth",
    "Importance",
    "InverseGamma",
    "InverseGaussian",
    "Lifetime",
    "LimitError",
    "Lognormal",
    "Mixture",
    "ModelError",
    "NegativeBinomial",
    "Normal",
    "Pareto",
    "PartialSum",
    "Poisson",
    "RepairableSystem",
    "ScipyLifetime",
    "SetFamily",
    "Structure",
    "Study",
    "SystemLifetime",
    "TabulatedLifetime",
    "Uniform",
    "Used",
    "Weibull",
    "__version__",
    "ageing",
    "allocation",
    "availability",
    "fitting",
    "from_hazard",
    "from_scipy",
    "inspection",
    "k_of_n",
    "laplace",
    "maintenance",
    "order_statistic",
    "parallel",
    "plot",
    "read_histories",
    "read_life_data",
    "read_model",
    "read_openpsa",
    "series",
    "studies",
    "sweep",
    "sweeps",
    "write_model",
]

# An analysis is loaded when it is first named, since every worker of a sweep pays for the import.
_HOMES = {
    "Component": "availability",
    "FaultTree": "fault_trees",
    "Importance": "structures._importance",
    "PartialSum": "structures._inclusion",
    "RepairableSystem": "availability",
    "SetFamily": "structures._set_families",
    "Study": "studies",
    "ageing": "ageing",
    "allocation": "allocation",
    "availability": "availability",
    "fitting": "fitting",
    "inspection": "inspection",
    "laplace": "laplace",
    "maintenance": "maintenance",
    "plot": "plot",
    "read_histories": "studies",
    "read_life_data": "studies",
    "read_model": "studies",
    "read_openpsa": "fault_trees",
    "studies": "studies",
    "sweep": "sweeps",
    "sweeps": "sweeps",
    "write_model": "studies",
}

if TYPE_CHECKING:
    from relicore import (
        ageing,
        allocation,
        availability,
        fitting,
        inspection,
        laplace,
        maintenance,
        plot,
        studies,
        sweeps,
    )
    from relicore.availability import Component, RepairableSystem
    from relicore.fault_trees import FaultTree, read_openpsa
    from relicore.structures._importance import Importance
    from relicore.structures._inclusion import PartialSum
    from relicore.structures._set_families import SetFamily
    from relicore.studies import Study, read_histories, read_life_data, read_model, write_model
    from relicore.sweeps import sweep
else:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'relicore' has no attribute {name!r}")
        home = _import_module(f"relicore.{_HOMES[name]}")
        globals()[name] = home if name == _HOMES[name] else getattr(home, name)
        return globals()[name]

    def __dir__():
        return __all__
