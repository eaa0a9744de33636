"""The report as one HTML page, which runs no script and fetches nothing."""

import html
from collections.abc import Iterable, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from relicore._text import Caution, Lines, Row, Subtitle, printable
from relicore._version import __version__
from relicore.cli._html.pictures import pictures_of, structure_picture, sweep_pictures
from relicore.cli._html.svg import Picture, as_svg
from relicore.cli._reports.fits import fitted_laws
from relicore.cli._reports.study import note_lines, sections_of
from relicore.cli._reports.sweeps import Summary, sweep_sections
from relicore.studies._analyses import Result
from relicore.studies._documents import as_toml
from relicore.studies._study import Study, fitted_in, seeded_model

# Everything is escaped; this has the browser refuse as well.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
  max-width: 1060px; margin: 0 auto; padding: 24px 24px 64px; overflow-wrap: break-word }
h1 { font-size: 1.8em; margin: 0.3em 0 0 }
h2 { font-size: 1.3em; margin: 1.8em 0 0.5em; color: #1f5f96; border-bottom: 2px solid #d5e3f0 }
h3 { font-size: 1.05em; margin: 1.4em 0 0.3em }
p { margin: 0.4em 0 }
header p, figcaption { color: #566370 }
nav a { color: #1f5f96; margin-right: 1em; white-space: nowrap }
.scrolls { overflow-x: auto }
table { border-collapse: collapse; margin: 0.8em 0; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 3px 14px 3px 8px; border-bottom: 1px solid #e3e8ed }
th { background: #eef4fa }
td { white-space: pre-wrap }
figure { display: inline-block; vertical-align: top; width: 520px; max-width: 100%;
  margin: 12px 6px 4px 0; break-inside: avoid }
figure.wide { display: block; width: auto }
figcaption { font-size: 0.9em; padding: 0 8px }
svg { display: block; max-width: 100%; height: auto; stroke-linejoin: round }
.wide svg { max-width: none }
.absent, .caution { border-left: 3px solid #d99a2b; background: #fdf6e8; padding: 6px 12px }
summary { cursor: pointer; color: #1f5f96 }
pre { font-size: 13px; background: #f5f7f9; padding: 12px; white-space: pre-wrap }
@media print { nav { display: none } .wide svg { max-width: 100% } }
"""
_LONG_MODEL = 3000  # characters, about a screenful, past which the model starts folded away

Parts = dict[str, str]  # the HTML of each section, by its name in the contents


def results_page(study: Study, results: Mapping[str, Result]) -> str:
    parts, drawn = _system(study), set[object]()
    for name, result in results.items():
        label = name.replace("_", " ").capitalize()
        (title, *heading), *others = sections_of(label, result, study, name)
        pictures = pictures_of(result, study, name, drawn)
        parts[label] = _section(name, title, [heading, *others], pictures)
    parts |= _notes(study)
    parts["Model"] = _model(seeded_model(study, results), "run")
    return _page(study._source, parts)


def sweep_page(study: Study | None, summary: Summary, kept_in: str) -> str:
    parts = _system(study) if study else {}
    parts["Sweep"] = _section(
        "sweep", "Sweep", sweep_sections(summary, kept_in), sweep_pictures(summary)
    )
    if study:
        parts |= _notes(study)
        parts["Model"] = _model(seeded_model(study, {}), "sweep")
    return _page(study._source if study else kept_in, parts)


def _text(text: str) -> str:
    return html.escape(printable(text))


def _page(source: str, parts: Parts) -> str:
    title = _text(Path(source).name or source)
    links = (f'<a href="#part-{i}">{_text(name)}</a>' for i, name in enumerate(parts))
    sections = (
        f'<section id="part-{i}">\n{own}\n</section>' for i, own in enumerate(parts.values())
    )
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<header>\n<h1>{title}</h1>\n<p>A report by relicore {__version__}</p>",
        f"<nav>{' '.join(links)}</nav>\n</header>",
        *sections,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _notes(study: Study) -> Parts:
    lines = note_lines(study)
    return {"Notes": _section("notes", "Notes", [lines], iter(()))} if lines else {}


def _system(study: Study) -> Parts:
    laws = fitted_laws(fitted_in(study))
    pictures = [structure_picture(study._structure)] if study._structure else []
    return {"System": _section("system", "System", [laws], pictures)} if laws or pictures else {}


def _section(name: str, title: str, sections: Iterable[Lines], pictures: Iterable[Picture]) -> str:
    blocks = (block for lines in sections for block in _blocks(lines))
    figures = (_figure(own, f"{name}-{i}-") for i, own in enumerate(pictures))
    return "\n".join([f"<h2>{_text(title)}</h2>", *blocks, *figures])


def _blocks(lines: Lines) -> Iterable[str]:
    """Turn a report's lines into HTML tables, headings and paragraphs, by the type of each."""
    for kind, run in groupby(lines, type):
        if kind is Row:
            rows = "\n".join(_row(line) for line in run if isinstance(line, Row))
            yield f'<div class="scrolls"><table>\n{rows}\n</table></div>'
        elif kind is Caution:
            yield f'<p class="caution">{" ".join(map(_text, run))}</p>'
        else:
            tag = "h3" if kind is Subtitle else "p"
            yield f"<{tag}>{'<br>'.join(map(_text, run))}</{tag}>"


def _row(row: Row) -> str:
    tag = "th" if row.is_header else "td"
    return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in row.cells)}</tr>"


def _figure(picture: Picture, prefix: str) -> str:
    caption = _text(picture.caption)
    try:
        drawing = as_svg(picture, prefix)
    except Exception as error:  # whatever is wrong with a picture, the results must be kept
        reason = _text(str(error) or type(error).__name__)
        return f'<p class="absent">{caption} is not drawn: {reason}.</p>'
    opening = '<figure class="wide">' if picture.is_wide else "<figure>"
    return (
        f'{opening}<div class="scrolls">{drawing}</div><figcaption>{caption}</figcaption></figure>'
    )


def _model(model: dict[str, Any], command: str) -> str:
    """Show the model as TOML. Any unprintable character is in a string, so it can be escaped."""
    toml = "".join(
        c if c.isprintable() or c == "\n" else f"\\U{ord(c):08x}" for c in as_toml(model)
    )
    return (
        f"<h2>Model</h2>\n<p>To reproduce these results with relicore {__version__}, save this as "
        f"<code>model.toml</code> and give it to <code>relicore {command}</code>. "
        "It holds any seeds and data that they need.</p>\n"
        f"<details{' open' if len(toml) < _LONG_MODEL else ''}><summary>model.toml</summary>"
        f"<pre>{html.escape(toml)}</pre></details>"
    )
