"""SWC files, as tracing tools, databases and spreadsheets write them."""

from __future__ import annotations

import codecs
import csv
import logging
import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from brianrs.morphology.geometry import MICROMETRE
from brianrs.morphology.points import Points
from brianrs.morphology.sections import one_length
from brianrs.units.hints import HasUnit

logger = logging.getLogger("brianrs")

_TYPES = {1: "soma", 2: "axon", 3: "dend", 4: "apic"}
_COLUMNS = ("index", "type", "x", "y", "z", "radius", "parent")
_HEADINGS = {
    **dict.fromkeys("id n index pointno sample sampleid samplenumber nodeid rowid".split(), "index"),
    **dict.fromkeys("type t label structure structureid structureidentifier".split(), "type"),
    **dict.fromkeys("radius r".split(), "radius"),
    **dict.fromkeys("parent p pid parentid parentsample link".split(), "parent"),
    **{axis: axis for axis in "xyz"},
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGEST = 1e15
"""Above this an index is not exact as a float, and a length is a mistake in any unit."""
_LONGEST = 10_000
"""Of a line, only so many characters are split: `csv` refuses huge fields."""
_THICKEST_USUAL = 50 * MICROMETRE


def read_swc(filename: str | os.PathLike[str], unit: HasUnit | None, min_diameter: HasUnit | None) -> Points:
    """The points of a file, in metres."""
    scale = MICROMETRE if unit is None else one_length(unit, "The unit of an SWC file")
    if not scale > 0:
        raise ValueError("The unit of an SWC file must be a length above 0, such as nmetre.")
    least = -np.inf if min_diameter is None else one_length(min_diameter, "min_diameter")
    name = f"'{os.fsdecode(filename)}'"
    ids: list[int] = []
    types, measures, parents, lines = [], [], [], []
    order, width = None, 0
    for number, line in enumerate(re.split("\r\n|\r|\n", _decoded(Path(os.fsdecode(filename)).read_bytes())), 1):
        if not any(fields := _fields(line)):
            continue
        try:
            if not ids and _is_heading(fields):
                order = _column_order(fields) or order
                continue
            width = width or len(fields)
            if width != len(fields) >= len(_COLUMNS):  # a column may have slipped, or two lines have been joined
                raise ValueError(f"this has {len(fields)} columns, but the first point has {width}.")
            if order is not None and len(fields) > max(order):
                fields = [fields[position] for position in order]
            index, kind, *values, parent = _numbers(fields)
        except ValueError as error:
            raise ValueError(f"In {name}, line {number}: {error}\n    {line.strip()[:200]!r}") from None
        ids.append(index)
        types.append(_TYPES.get(kind))
        measures.append(values)
        parents.append(parent)
        lines.append(number)
    if not ids:
        raise ValueError(f"{name} has no points. An SWC file has a line for each: {' '.join(_COLUMNS)}.")
    metres = np.array(measures) * scale
    diameters = np.maximum(2 * metres[:, 3], least)
    if unit is None and len(ids) > 3 and (usual := np.median(diameters)) > _THICKEST_USUAL:
        logger.getChild("swc_unit").warning(
            f"Half the points of {name} are at least {usual / MICROMETRE:g} um thick. "
            "If the file is in nanometres, pass unit=nmetre; if it is not, pass unit=um."
        )
    return Points(ids, types, metres[:, :3], diameters, parents, name, lines)


def _decoded(data: bytes) -> str:
    """Only comments can be other than ASCII, so all that matters is the width of a character."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 4 * data[:400].count(0) > len(data[:400]):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, "replace").rstrip("\x1a\0")
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{REPLACEMENT CHARACTER}", "?")


def _fields(line: str) -> list[str]:
    """The columns of a line. If other signs split it, and it has no decimal points, commas are decimal ones."""
    line = line.partition("#")[0]
    if "," not in line and ";" not in line and '"' not in line:
        return line.split()
    fields = line.replace('"', "").split()
    if ";" in line or len(fields) < len(_COLUMNS) or any(field.strip(",") != field for field in fields):
        separator = ";" if ";" in line else "," if "," in line else " "
        text = line[:_LONGEST].strip().rstrip(separator)
        fields = [field.strip() for field in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
        if separator == ",":
            return fields
    return fields if "." in line else [field.replace(",", ".") for field in fields]


def _is_heading(fields: list[str]) -> bool:
    """Whether a line before the first point is a title or names the columns, and is not a damaged point."""
    is_number = [bool(re.fullmatch(r"[-+]?\.?\d[\d.]*([eE][-+]?\d+)?", field)) for field in fields]
    return not is_number[0] and sum(is_number) < 4


def _column_order(fields: list[str]) -> list[int] | None:
    """Where a heading puts each column, if it names them all."""
    words = [re.sub(r"[\W_]|\(.*\)", "", field).lower() for field in fields]
    names = [_HEADINGS.get(word) for word in words]
    if {"x", "y", "z"} <= set(words) and {"diameter", "diam", "d"} & set(words) and "radius" not in names:
        raise ValueError("the sixth column of an SWC file is the radius. For diameters, use Morphology.from_points.")
    return [names.index(column) for column in _COLUMNS] if set(_COLUMNS) <= set(names) else None


def _numbers(fields: list[str]) -> tuple[Any, ...]:
    """The seven columns. Some tools add more after them."""
    try:
        x, y, z, radius = map(float, fields[2:6])
        if abs(x) + abs(y) + abs(z) + abs(radius) < _LARGEST:
            return int(fields[0]), int(fields[1]), x, y, z, radius, int(fields[6])
    except (ValueError, IndexError):
        pass
    if len(fields) < len(_COLUMNS):
        raise ValueError(f"a point needs the 7 columns {' '.join(_COLUMNS)}, but this has {len(fields)}.")
    return tuple(_number(field, column) for field, column in zip(fields, _COLUMNS, strict=False))


def _number(field: str, column: str) -> float | int:
    try:
        value = float(field)
    except ValueError:
        value = math.nan
    is_whole = column in ("index", "type", "parent")
    if not abs(value) < _LARGEST or (is_whole and not value.is_integer()):
        raise ValueError(f"the {column} must be a {'whole' if is_whole else 'finite'} number, but is {field[:40]!r}.")
    return int(value) if is_whole else value
