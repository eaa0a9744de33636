"""Writes what a release must go on opening to tests/data/releases/VERSION, with what it gave.

Run it once for each release, with that release and its oldest dependencies installed. Newer
libraries read the pickles of older ones, but the reverse is not true.
"""

import contextlib
import io
import json
import pickle
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import catalogue
import public_calls
import relicore as rc
from folders import DATA, EXAMPLES, FORMAT_1, RELEASES, ROOT
from observation import observe
from relicore._immutable import Immutable
from relicore.cli import main
from relicore.sweeps import Design, SweepTable

PICKLED = (Immutable, Design, SweepTable, rc.ModelError, rc.LimitError)
MODELS = sorted(path.name for path in FORMAT_1.glob("*.toml"))


def instances(value, nested):
    """The models and results in a value. If `nested`, also those inside them."""
    if isinstance(value, PICKLED):
        yield value
        value = value._arguments() if nested and isinstance(value, Immutable) else ()
    if isinstance(value, Mapping):
        value = list(value.values())
    for inner in value if isinstance(value, list | tuple) else ():
        yield from instances(inner, nested)


def made_by_every_call():
    # Studies and fault trees keep the names of their files, which must not be absolute paths.
    catalogue.FORMAT_1 = public_calls.FORMAT_1 = public_calls.EXAMPLES = Path()
    calls = [call for call in public_calls.every_call() if not str(call).startswith("plot.")]
    studies = [rc.read_model(name) for name in MODELS]
    systems = [study.system for study in studies]
    errors = [rc.ModelError("bad input"), rc.LimitError("too large")]
    return [*(call() for call in (*catalogue.calls(), *calls)), studies, systems, errors]


def name_of(kind):
    """With its package, since two packages may each have a class of one name."""
    return ".".join([*kind.__module__.split(".")[1:2], kind.__name__]).lstrip("_")


def by_class(made):
    """Each class's distinct instances. One that is only ever inside others is taken from those."""
    found = {}
    for nested in (True, False):
        groups = defaultdict(list)
        for own in instances(made, nested):
            group = groups[name_of(type(own))]
            if own not in group and not (nested and len(group) == 3):
                group.append(own)
        found |= groups
    return found


def write_pickles(folder):
    folder.mkdir()
    lines = []
    for name, group in sorted(by_class(made_by_every_call()).items()):
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(group))
        lines.append(f'"{name}": {json.dumps(observe(group), separators=(",", ":"))}')
    (folder / "observed.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_simulations_in_parts(folder):
    """For each engine, two runs of 64 histories and the one run of 128 that they make up."""
    systems = {
        "independent": public_calls.SYSTEM,
        "coupled": rc.read_model("operations.toml").system,
        "states": rc.read_model("states.toml").system,
    }
    runs = {
        name: [
            rc.availability.simulate(system, [100, 400], seed=1, first_history=first, histories=n)
            for first, n in ((0, 64), (64, 64), (0, 128))
        ]
        for name, system in systems.items()
    }
    (folder / "simulations_in_parts.pickle").write_bytes(pickle.dumps(runs))


def command(line, output=None):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(line.split()) == 0
    if output:
        output.write_text(json.dumps(json.loads(printed.getvalue())) + "\n")


def write_files(folder):
    """What the release itself writes, where tests/data/format_1 has only what a user does."""
    folder.mkdir()
    for name in ("model", "operations", "states"):
        for suffix in ("toml", "json"):
            rc.write_model(rc.read_model(f"{name}.toml").system, folder / f"{name}.{suffix}")
    rc.read_openpsa("tree.xml").write(folder / "tree.xml")
    command("fit bearing_lives.csv --time 2000 --json", folder / "fit_result.json")
    command("fit compressor_repairs.csv --repairable --json", folder / "repairable_result.json")
    command("run fitted_plant.toml --json", folder / "fitted_plant_result.json")


def write_folders(folder):
    """Runs in two shards, each with a folder of its own. Either alone is an unfinished run."""
    folder.mkdir()
    states = Path("states.toml").read_text().split("[availability]")[0]
    Path("states.toml").write_text(f"{states}[availability]\ntimes = 400\nhistories = 4\nseed = 1")
    plant = Path("operations.toml").read_text().split("[compare]")[0]
    Path("operations.toml").write_text(plant.replace("histories = 500", "histories = 4"))
    life, points = public_calls.LIFE, rc.sweeps.grid(t=[10, 50, 90, 130])
    for number in (1, 2):
        rc.sweep(life.sf, points, output=f"function-{number}", shard=(number, 2))
        for verb, name in (("sweep", "sweep"), ("run", "operations"), ("run", "states")):
            command(f"{verb} {name}.toml --shard {number}/2 --output {name}-{number}")
    for name in ("function", "sweep", "operations", "states"):
        command(f"merge {name}-1 {name}-2 --json", folder / f"{name}-merged.json")
        for number in (1, 2):
            shutil.move(f"{name}-{number}", folder)


def write_release(folder):
    folder.mkdir(parents=True)  # which fails if the release has its fixtures already
    shutil.copy(DATA / "public_api.txt", folder)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for source in (EXAMPLES, FORMAT_1):
            shutil.copytree(source, scratch, dirs_exist_ok=True)
        write_files(folder / "files")
        write_simulations_in_parts(folder)
        write_pickles(folder / "pickles")
        write_folders(folder / "folders")
    for path in filter(Path.is_file, folder.rglob("*")):
        for place in (scratch, ROOT, Path(rc.__file__).parent):
            assert str(place).encode() not in path.read_bytes(), f"{path} names {place}"


if __name__ == "__main__":
    write_release(RELEASES / rc.__version__)
