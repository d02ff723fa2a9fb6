"""A user's own materials: one to a row."""

import math
import os
from dataclasses import replace

from raymap.errors import InputError
from raymap.formats.tables.reader import LENGTH_UNITS, Column, read_table
from raymap.materials import Material, find_material

_COLUMNS = (
    Column("name", ("material",)),
    Column("like", ("based_on",), required=False),
    Column("permittivity", ("relative_permittivity", "epsilon_r", "eps_r"), required=False),
    Column("conductivity_s_m", ("conductivity", "sigma"), required=False, units={"S/m": 1.0, "mS/m": 1e-3}),
    Column("loss_db", ("loss", "penetration_loss", "penetration_loss_db"), required=False, units={"dB": 1.0}),
    Column("loss_db_per_ghz", required=False),
    Column("thickness_m", ("thickness",), required=False, units=LENGTH_UNITS),
)


def read_materials(path: str | os.PathLike[str]) -> list[Material]:
    table = read_table(path, _COLUMNS)
    numbers = {column.name: table.numbers(column.name, math.nan) for column in _COLUMNS[2:]}
    materials = []
    for index, (name, like) in enumerate(zip(table.texts("name"), table.texts("like"), strict=True)):
        given = {
            field: float(values[index]) for field, values in numbers.items() if not math.isnan(values[index])
        }
        try:
            materials.append(_material(name, like, given))
        except InputError as error:
            raise InputError(f"{table.place(index)}: {error}") from None
    return materials


def _material(name: str, like: str, given: dict[str, float]) -> Material:
    if not like and "permittivity" not in given:
        raise InputError(
            f'material "{name}" needs a permittivity, or a built-in material in the column "like".'
        )
    base = find_material(like) if like else Material(name, 1.0, 0.0)
    if "permittivity" in given:
        base = replace(base, permittivity_exponent=0.0, relaxations=())
    if "conductivity_s_m" in given:
        base = replace(base, conductivity_exponent=0.0)
    if given.keys() & {"loss_db", "loss_db_per_ghz"}:
        base = replace(base, loss_db=None, loss_db_per_ghz=0.0, measured_loss_db=())
    return replace(base, name=name, source="", **given)  # type: ignore[arg-type]
