"""The output of a sweep, or of a simulation in shards: a manifest, and a file for each chunk.

A chunk's name gives the items in it, counted from 0. Every file appears whole or not at all, so
what is left to do can always be read from the names, and many processes may share one folder.
"""

import json
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from relicore import _checks
from relicore._errors import ModelError, listing, located, show
from relicore._files import DRAFTS, check_path, replacing
from relicore._version import __version__
from relicore.sweeps._identity import Parts, digest

FORMAT = 1
MANIFEST = "_manifest.json"  # readers of Parquet folders pass over a name with this mark
VERSION = "relicore's version"  # the part of a fingerprint that names the release
_CHUNK = re.compile(
    r"(?:points|histories)-(\d+)-(\d+)(?:-shard-(\d+)-of-(\d+))?\.(?:parquet|csv|json)"
)


class Shard(NamedTuple):
    number: int  # from 1
    of: int

    def span(self, items: int) -> range:
        return range((self.number - 1) * items // self.of, self.number * items // self.of)


def check_shard(shard: object) -> Shard:
    if shard is None:
        return Shard(1, 1)
    if not isinstance(shard, tuple | list) or len(shard) != 2:
        raise ModelError(f"shard must be a pair (i, n), for the ith of n, not {show(shard)}")
    count = _checks.whole_number("the number of shards", shard[1], 1, 10**6)
    return Shard(_checks.whole_number("a shard's number", shard[0], 1, count), count)


class Stored(NamedTuple):
    path: Path
    span: range
    shard: Shard
    fingerprint: str  # that it should have


class Folder:
    """An output folder, as one shard sees it."""

    def __init__(self, path: object, shard: Shard | None = None) -> None:
        self.path, self.shard = Path(check_path(path)), shard or Shard(1, 1)
        self.manifest: dict[str, Any] = {}
        with located(str(self.path)):
            self._read_manifest()

    def _read_manifest(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise ModelError("the output is a folder of chunks, but this is a file")
        # In this order, since a shard that is just starting writes its manifest before any chunk.
        has_chunks = self.path.is_dir() and any(
            _CHUNK.fullmatch(p.name) for p in self.path.iterdir()
        )
        if not (self.path / MANIFEST).exists():
            if has_chunks:
                raise ModelError(f"it has chunks but no {MANIFEST}; restore that, or name another")
            return
        try:
            self.manifest = _checked(json.loads((self.path / MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
            reason = error if isinstance(error, ModelError) else f"{MANIFEST} is damaged: {error}"
            raise ModelError(str(reason)) from None

    def prepare(self, parts: Parts) -> None:
        """Make the folder and check that it is this run's, before any work could be wasted."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(f"cannot make the folder {self.path}: {error.strerror}") from None
        changed = differences(self.manifest.get("parts", {}), parts)
        if VERSION in changed:
            # A later release may correct a number, and one table must not hold both values.
            writer = f"relicore {self.manifest['parts'][VERSION]}"
            raise ModelError(
                f"{self.path} was written by {writer}, and relicore {__version__} does not add to "
                "another release's results. It is unchanged: read it with merge, after finishing "
                f"it with {writer} if need be; or name another folder to start again"
            )
        if changed:
            raise ModelError(
                f"{self.path} holds the output of another model, which differs in "
                f"{listing(changed, 3)}; name another folder, or delete this one to start again"
            )

    def claim(self, parts: Parts, unit: str, items: int, **notes: Any) -> None:
        """Write the manifest, unless there is one already. `unit` is "points" or "histories"."""
        if not self.manifest:
            manifest = {"format": FORMAT, "unit": unit, "items": items, "seed": None}
            manifest |= {
                "fingerprint": digest(parts),
                "versions": _versions(),
                "parts": parts,
                **notes,
            }
            with replacing(self.path / MANIFEST, only_if_new=True) as file:
                file.write(json.dumps(manifest, indent=1).encode())
            self._read_manifest()
            self.prepare(parts)

    def place_for(self, span: range, suffix: str) -> Path:
        digits, (number, count) = len(str(self.manifest["items"])), self.shard
        shard = f"-shard-{number}-of-{count}" if count > 1 else ""
        name = f"{self.manifest['unit']}-{span.start:0{digits}}-{span.stop - 1:0{digits}}{shard}"
        return self.path / f"{name}.{suffix}"

    def chunks(self, within: range | None = None) -> list[Stored]:
        """List the stored chunks, in the order of their items."""
        found = []
        for path in self.path.iterdir() if self.manifest else ():
            if named := _CHUNK.fullmatch(path.name):
                first, last, number, count = (int(own or 1) for own in named.groups())
                if not first <= last < self.manifest["items"] or not 1 <= number <= count:
                    raise damaged(path, "its name does not fit this sweep")
                if within is None or (first < within.stop and last >= within.start):
                    span, shard = range(first, last + 1), Shard(number, count)
                    found.append(Stored(path, span, shard, self.manifest["fingerprint"]))
        return sorted(found, key=_in_order)

    def tidy(self) -> None:
        """Delete the drafts that killed runs left. They are known to be dead once all is done."""
        if not gaps(self.chunks(), range(self.manifest["items"])):
            for draft in self.path.glob(DRAFTS):
                with suppress(OSError):
                    draft.unlink()


def _versions() -> dict[str, str]:
    import scipy  # which only an analysis that needs it should wait for

    libraries = {"numpy": np.__version__, "scipy": scipy.__version__}
    return {"relicore": __version__, **libraries, "python": platform.python_version()}


def _checked(manifest: dict[str, Any]) -> dict[str, Any]:
    if _checks.whole_number("format", manifest["format"], 1) > FORMAT:
        raise ModelError(f"its format is {manifest['format']}, which needs a later relicore")
    kinds = {"items": int, "unit": str, "fingerprint": str, "parts": dict, "versions": dict}
    for key, kind in kinds.items():
        if type(manifest[key]) is not kind:
            raise TypeError(f"{key} is {show(manifest[key])}")
    _checks.choice("its unit", manifest["unit"], ("points", "histories"))
    return {"seed": None, **manifest}


def _in_order(chunk: Stored) -> tuple[int, int]:
    return chunk.span.start, -chunk.span.stop


def differences(ours: Parts, theirs: Parts) -> list[str]:
    return [name for name in ours if theirs.get(name, ours[name]) != ours[name]]


def damaged(path: Path, reason: object) -> ModelError:
    return ModelError(f"{path} cannot be used, as {reason}; delete it and run its sweep again")


def stamp_of(manifest: dict[str, Any], span: range | None = None) -> dict[str, str]:
    """Give the notes with which a file says where it came from."""
    own = {key: manifest[key] for key in ("format", "fingerprint", "seed")} | manifest["versions"]
    own |= {"items": f"{span.start}-{span.stop - 1}"} if span else {}
    return {key: str(value) for key, value in own.items()}


def check_stamp(chunk: Stored, stamp: dict[str, Any]) -> None:
    if stamp["fingerprint"] != chunk.fingerprint:
        raise damaged(chunk.path, "it comes from another model")
    if stamp["items"] != f"{chunk.span.start}-{chunk.span.stop - 1}":
        raise damaged(chunk.path, "it has been renamed")


def gaps(chunks: Iterable[Stored], span: range) -> list[range]:
    """Find the parts of a span that no chunk covers. The chunks must be in order."""
    found, reached = [], span.start
    for chunk in chunks:
        found.append(range(reached, min(chunk.span.start, span.stop)))
        reached = max(reached, chunk.span.stop)
    return [gap for gap in (*found, range(reached, span.stop)) if gap]


def merged(paths: Sequence[object]) -> tuple[dict[str, Any], list[Stored]]:
    """Give the manifest and the chunks of a whole run, whose shards may be in several folders."""
    folders = [Folder(path) for path in paths]
    if not folders:
        raise ModelError("name the folder, or the folders, to merge")
    for folder in folders:
        if not folder.manifest:
            raise ModelError(f"{folder.path} is not the output of a sweep: it has no {MANIFEST}")
        changed = differences(folders[0].manifest["parts"], folder.manifest["parts"])
        if VERSION in changed:
            first, own = (each.manifest["parts"][VERSION] for each in (folders[0], folder))
            raise ModelError(
                f"{folder.path} was written by relicore {own} and {folders[0].path} by {first}, "
                "so they cannot be merged; run all the shards with one release"
            )
        if changed:
            raise ModelError(
                f"{folder.path} and {folders[0].path} come from models that differ in "
                f"{listing(changed, 3)}, so they cannot be merged"
            )
    manifest, each = folders[0].manifest, [folder.chunks() for folder in folders]
    chunks = sorted((chunk for own in each for chunk in own), key=_in_order)
    faults = [*_duplicated(each, manifest["unit"]), *_missing(chunks, manifest)]
    if faults:
        more = f"; and {len(faults) - 20:,} more" if len(faults) > 20 else ""
        raise ModelError(f"cannot merge: {'; '.join(faults[:20])}{more}")
    return manifest, chunks


def _duplicated(each: list[list[Stored]], unit: str) -> Iterator[str]:
    """Describe each shard that is in two folders.

    Overlaps within one folder are harmless, since they come of running one command twice at once.
    """
    numbered = [(chunk, number) for number, own in enumerate(each) for chunk in own]
    told, furthest, home = set(), None, -1
    for chunk, number in sorted(numbered, key=lambda pair: _in_order(pair[0])):
        overlaps = furthest is not None and chunk.span.start < furthest.span.stop
        if furthest and overlaps and number != home and chunk.shard not in told:
            told.add(chunk.shard)
            which = "shard {}/{} is".format(*chunk.shard) if chunk.shard.of > 1 else f"{unit} are"
            yield f"{which} duplicated, in {furthest.path.parent} and {chunk.path.parent}"
        if furthest is None or chunk.span.stop > furthest.span.stop:
            furthest, home = chunk, number


def _missing(chunks: list[Stored], manifest: dict[str, Any]) -> Iterator[str]:
    """Describe each shard that is missing or unfinished."""
    items, unit = manifest["items"], manifest["unit"]
    count = max((chunk.shard.of for chunk in chunks), default=1)
    lacking: dict[int, int] = {}
    for gap in gaps(chunks, range(items)):
        first, last = (-(-(item + 1) * count // items) for item in (gap.start, gap.stop - 1))
        for number in range(first, last + 1):
            own = Shard(number, count).span(items)
            if short := len(range(max(own.start, gap.start), min(own.stop, gap.stop))):
                lacking[number] = lacking.get(number, 0) + short
    for number, short in lacking.items():
        size = len(Shard(number, count).span(items))
        which = f"shard {number}/{count}" if count > 1 else "the run"
        is_absent = short == size and count > 1
        yield (
            f"{which} is missing"
            if is_absent
            else f"{which} lacks {short:,} of its {size:,} {unit}"
        )
