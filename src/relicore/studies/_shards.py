"""One large simulation of a model file, in chunks of histories that are kept in a folder."""

import json
from collections.abc import Iterable
from functools import partial

from relicore._errors import ModelError, located
from relicore._files import write_whole
from relicore._parallel import Progress
from relicore._version import __version__
from relicore.availability import SimulationResult
from relicore.availability._monte_carlo.result import Experiment
from relicore.availability._monte_carlo.simulate import (
    DEFAULT_HISTORIES,
    DEFAULT_QUANTILES,
    MAX_HISTORIES,
    check_quantiles,
    run_experiment,
)
from relicore.availability._monte_carlo.sums import Sums
from relicore.studies._analyses import ANALYSES
from relicore.studies._periods import divisions, may_be_down_at_set_times
from relicore.studies._study import Study
from relicore.studies._sweeps import parts_of_model
from relicore.studies._tables import read_times
from relicore.sweeps import _scheduling
from relicore.sweeps._folder import (
    VERSION,
    Folder,
    Shard,
    Stored,
    check_stamp,
    damaged,
    gaps,
    stamp_of,
)
from relicore.sweeps._identity import digest


class LargeSimulation:
    """The [availability] of a study, as work that the scheduler of sweeps can divide.

    The scheduler calls `order` for the job that simulates a span of histories, and `accept` with
    its outcome. Each outcome holds exact sums, so the total does not depend on the spans.
    """

    most, one_by_one = MAX_HISTORIES, False

    def __init__(self, study: Study) -> None:
        given = study._model.get("availability", {"method": None})
        with located(study._source):
            if not ANALYSES["availability"].seeded(given) or study.system is None:
                raise ModelError("only a simulated [availability] can be run in shards")
            if "tolerance" in given:
                raise ModelError(
                    "availability: shards cannot stop at a tolerance; give histories instead"
                )
            if "seed" not in given:
                raise ModelError("availability: shards must share a seed; add one, as in seed = 1")
        self.model, self.count = study._model, int(given.get("histories", DEFAULT_HISTORIES))
        levels = check_quantiles(given.get("quantiles", DEFAULT_QUANTILES))
        times = read_times(given)
        # A later merge may be asked for a curve, so both divisions are kept.
        kept = divisions(times, "times" in given) if may_be_down_at_set_times(study.system) else ()
        self.experiment = Experiment(study.system, times, levels, int(given["seed"]), kept)
        self.folder: Folder | None = None
        self.total: SimulationResult | None = None

    def run(
        self,
        executor: object,
        output: object,
        threads: int | None,
        shard: Shard,
        progress: Progress | None,
    ) -> SimulationResult | None:
        """Run a shard's histories. Return the result, or None if there are other shards."""
        span, spans = shard.span(self.count), [shard.span(self.count)]
        if output is not None:
            parts = {VERSION: __version__, **parts_of_model(self.model)}
            parts["the function"] = "a simulation"
            self.folder = Folder(output, shard)
            self.folder.prepare(parts)
            seed = self.experiment.seed
            self.folder.claim(parts, "histories", self.count, seed=seed, model=self.model)
            spans = gaps(self.folder.chunks(span), span)
        _scheduling.run(self, spans, len(span), executor, threads, progress)
        if self.folder is None:
            return self.total
        self.folder.tidy()
        return self.merged(self.folder.chunks()) if shard.of == 1 else None

    def order(self, span: range) -> _scheduling.Order:
        return partial(_simulated, self.experiment, span)

    def accept(self, span: range, outcome: SimulationResult) -> None:
        if self.folder is None:
            self.total = outcome if self.total is None else self.total.merge(outcome)
        else:
            kept = {"engines": sorted(outcome._engines), "sums": outcome._sums.as_lists()}
            stamp = {**stamp_of(self.folder.manifest, span), "checksum": digest(json.dumps(kept))}
            write_whole(self.folder.place_for(span, "json"), json.dumps(stamp | kept).encode())

    def merged(self, chunks: Iterable[Stored]) -> SimulationResult:
        """Add up sorted chunks. Sums cannot be cut, so the rest of an overlapping one is rerun."""
        total, reached = None, 0
        for chunk in chunks:
            if chunk.span.stop > reached:
                rest = range(reached, chunk.span.stop)
                is_whole = rest == chunk.span
                own = self._read(chunk) if is_whole else _simulated(self.experiment, rest, 0)[1]
                total, reached = own if total is None else total.merge(own), rest.stop
        assert total is not None  # a run has at least one history
        return total

    def _read(self, chunk: Stored) -> SimulationResult:
        """Read a chunk's sums, unless it is damaged or belongs to another run."""
        try:
            kept = json.loads(chunk.path.read_bytes())
            check_stamp(chunk, kept)
            content = json.dumps({key: kept[key] for key in ("engines", "sums")})
            if digest(content) != kept["checksum"]:
                raise damaged(chunk.path, "its checksum is wrong")
        except ModelError:
            raise
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise damaged(chunk.path, f"it is damaged ({error})") from None
        return SimulationResult(
            _experiment=self.experiment,
            _sums=Sums.from_lists(kept["sums"]),
            _ranges=(chunk.span,),
            _engines=frozenset(kept["engines"]),
            tolerance=None,
            _has_exact_causes=kept.get("relicore") != "0.1.0",
        )


def _simulated(experiment: Experiment, span: range, _: float) -> tuple[int, SimulationResult]:
    return len(span), run_experiment(experiment, len(span), first=span.start)
