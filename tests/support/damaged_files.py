"""Damages good model, data and Open-PSA files at random, and judges what becomes of them."""

import contextlib
import io
import json
import random
import re
import warnings
import zipfile
from functools import cache
from pathlib import Path

import openpyxl

import relicore as rc
from folders import EXAMPLES, FORMAT_1
from public_calls import LongButUnderWay, impatient
from relicore.cli import main
from relicore.cli._reports.study import report
from relicore.lifetimes._batches import UnsolvedWarning
from relicore.studies._documents import as_json
from relicore.studies._study import result_file

NUMBER, WORD = re.compile(rb"(?<![\w.-])\d[\d_]*\.?\d*(e-?\d+)?"), re.compile(rb"[A-Za-z][\w-]*")
NUMBERS = b"0 1 2 -1 0.5 1.5 -0.0 nan inf -inf 1e-9 1e9 1e-300 1e300 1e999 5e-324 1,5 0x10".split()
NUMBERS += [b"9" * 20, b"9" * 5000, b"[]", b"[1, 2]", b"{}", b"true", b'""', b"2026-01-01", b""]
SCRAPS = [*(bytes([n]) for n in b"\0\t\n\r \"#&',.;<=>[\\]{|}\xff"), "é€\u2028".encode(), b"&#0;"]


def workbook(lines):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in lines:
        book.active.append([float(c) if c[:1].isdigit() else c for c in line.split(",")])
    book.save(saved)
    return saved.getvalue()


@cache
def originals():
    """By reader, each file's name and bytes. Their simulations are cut short."""
    files = {
        path.name: re.sub(rb'(histories"? ?[=:]) [\d_]+', rb"\1 10", path.read_bytes())
        for path in sorted([*EXAMPLES.glob("*.*"), *FORMAT_1.glob("*.*")])
    }
    results = {name: json.loads(files.pop(name)) for name in list(files) if name.endswith(".json")}
    files |= {name: json.dumps(own["model"], indent=1).encode() for name, own in results.items()}
    files["lives.xlsx"] = workbook(files["bearing_lives.csv"].decode().splitlines())
    suffixes = {"model": (".toml", ".json"), "data": (".csv", ".xlsx"), "open-psa": (".xml",)}
    return {
        reader: {name: data for name, data in files.items() if name.endswith(own)}
        for reader, own in suffixes.items()
    }


def put_originals_in(folder):
    """For the models that name other files."""
    for files in originals().values():
        for name, data in files.items():
            Path(folder, name).write_bytes(data)


def changed_once(data, other, rng):
    """`other` is a second file of the same kind, from which to take words and lines."""
    lines, way = data.splitlines(keepends=True) or [b""], rng.randrange(10)
    if way < 6:
        pattern, choices = (NUMBER, NUMBERS) if way < 4 else (WORD, WORD.findall(data + other))
        if found := list(pattern.finditer(data)):
            start, stop = rng.choice(found).span()
            return data[:start] + rng.choice(choices) + data[stop:]
    if way < 9:
        place = rng.randrange(len(lines))
        more = [rng.choice(lines + other.splitlines(keepends=True))] * rng.choice([0, 1, 1, 300])
        lines[place : place + rng.randrange(3)] = more
        return b"".join(lines)
    start = rng.randrange(len(data) + 1)
    return data[:start] + rng.choice(SCRAPS) + data[start + rng.choice([0, 1, 9, len(data)]) :]


def with_sheet_changed(data, rng):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            is_read = re.search("sheet1|Strings|workbook", name) and rng.random() < 0.5
            new.writestr(name, changed_once(part, part, rng) if is_read else part)
    return changed.getvalue()


def damaged(reader, seed):
    """A file's name and its bytes."""
    rng, files = random.Random(seed), originals()[reader]
    name, other = rng.choices(list(files), k=2)
    if name.endswith(".xlsx") and rng.random() < 0.9:
        return name, with_sheet_changed(files[name], rng)
    data = files[name]
    for _ in range(rng.choice([1, 1, 2, 4])):
        data = changed_once(data, files[other], rng)
    return name, data


def run_model(path):
    study = rc.read_model(path)
    results = study.run(threads=1, progress=impatient)
    report(study, results)
    assert "NaN" not in re.sub(r'"(\\.|[^"])*"', "", as_json(result_file(study, results)))


def fit_data(path):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        flags = ["--repairable"] * ("repairs" in path.name)
        assert main(["fit", str(path), "--method", "wald", *flags]) in (0, 2), text.getvalue()


def fault_of(reader, seed, folder):
    """None if the file gives results, or else one of relicore's errors."""
    name, data = damaged(reader, seed)
    path = Path(folder, f"damaged {name}")
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UnsolvedWarning)
        try:
            (fit_data if reader == "data" else run_model)(path)
        except (rc.ModelError, rc.LimitError, LongButUnderWay):
            pass
        except Exception as error:
            return f"{name}: {type(error).__name__}: {error}"
    return None
