"""An inventory: one pole a row, each turned into the tables of a site file."""

import re
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from polewatch.assessment.sheets import Rows, candidate_tables
from polewatch.site import Site, load_site, site_from_dict
from polewatch_node.errors import UserError

MAX_TITLE_ROWS = 50


class Field(NamedTuple):
    place: str  # in a site file
    kind: str = "quantity"
    aliases: tuple[str, ...] = ()


FIELDS = {
    "id": Field("", "text", ("pole", "pole_id", "name", "structure_id")),
    "site": Field("", "text", ("site_file",)),
    "asset_number": Field("asset_number", "text"),
    "location": Field("location", "text"),
    "material": Field("structure.material", "text"),
    "detail": Field("structure.detail", "text", ("fatigue_detail", "detail_category")),
    "height": Field("structure.post.length", aliases=("pole_height", "length")),
    "base_diameter": Field("structure.post.base_diameter", aliases=("diameter_at_base", "bottom_diameter")),
    "tip_diameter": Field("structure.post.tip_diameter", aliases=("top_diameter", "diameter_at_top")),
    "wall": Field("structure.post.wall", aliases=("wall_thickness", "thickness")),
    "sides": Field("structure.post.sides", "number", ("number_of_sides",)),
    "drag_coefficient": Field("structure.post.drag_coefficient", "number", ("cd",)),
    "arm_length": Field("structure.arm.length"),
    "arm_base_diameter": Field("structure.arm.base_diameter"),
    "arm_tip_diameter": Field("structure.arm.tip_diameter"),
    "arm_wall": Field("structure.arm.wall"),
    "drag_area": Field("structure.attachments.drag_area", aliases=("epa", "luminaire_epa")),
    "mass": Field("structure.attachments.mass", aliases=("luminaire_mass",)),
    "attachment_at": Field("structure.attachments.at"),
    "mean_speed": Field("wind.mean_speed", aliases=("mean_wind_speed", "mean_wind")),
    "prior_damage": Field("fatigue.prior_damage", "number"),
    "age": Field("assess.age"),
    "damper": Field("assess.damper", "text"),
    "age_at_damper": Field("assess.age_at_damper"),
    "damping": Field("assess.damping", "number"),
    "centre_of_pressure": Field("assess.centre_of_pressure", aliases=("center_of_pressure",)),
    "socket_connection": Field("assess.socket_connection", "text"),
    "baseplate_thickness": Field("assess.baseplate_thickness"),
    "loose_nuts": Field("assess.loose_nuts", "text"),
    "anchor_rods": Field("assess.anchor_rods", "number"),
    "corrosion": Field("assess.corrosion", "text"),
}
_NAMES = {name: key for key, field in FIELDS.items() for name in (key, *field.aliases)}
_KEYS_BY_PLACE = {field.place: key for key, field in FIELDS.items()}
_LISTS = ("post", "arm", "attachments")
_UNIT_WORDS = r"(?:sq_?)?(?:mm|cm|m|in|inches|ft|feet)[2²]?|kg|lbs?|mph|mps|m_s|km_?h|kt|knots|years?|yrs?"
_NUMBER = re.compile(r"[-+]?[\d.,]*\d\.?(?:[eE][-+]?\d+)?")
_EMPTY = ("", "-", "–", "n/a", "na", "#n/a", "null", "nan", "unknown", "?")


class Column(NamedTuple):
    key: str
    unit: str


@dataclass(frozen=True)
class Entry:
    """One row, not yet checked."""

    path: Path
    number: int
    cells: dict[Column, str]
    decimal: str  # the file's decimal mark, or "" where it shows none
    surplus: bool

    @property
    def name(self) -> str:
        texts = {column.key: text for column, text in self.cells.items()}
        return (
            texts.get("id")
            or texts.get("asset_number")
            or Path(texts.get("site", "")).stem
            or f"row {self.number}"
        )

    @property
    def label(self) -> str:
        return f"{self.path}, row {self.number}"

    def site(self) -> Site:
        if self.surplus:
            raise UserError(
                f"{self.label}: it has more cells than the header. Put quotes round a cell with a comma."
            )
        values = {column.key: self._value(column, text) for column, text in self.cells.items()}
        values.pop("id", None)
        if "site" in values:
            if extra := values.keys() - {"site", "asset_number", "location"}:
                raise UserError(
                    f"{self.label}: it has both a site file and {min(extra)}. Keep that in the site file."
                )
            return load_site(self.path.parent / values["site"])
        for key in ("height", "drag_area"):
            if key not in values:
                raise UserError(f"{self.label}: {key}: this is empty. Fill it in.")
        if re.match(r"0(\.0*)? ", values.get("arm_length", "")):
            values = {key: value for key, value in values.items() if not key.startswith("arm_")}
        values.setdefault("attachment_at", values.get("arm_length", values["height"]))
        content: dict[str, Any] = {}
        for key, value in values.items():
            *parents, name = FIELDS[key].place.split(".")
            table = content
            for parent in parents:
                table = (
                    table.setdefault(parent, [{}])[0] if parent in _LISTS else table.setdefault(parent, {})
                )
            table[name] = value
        return site_from_dict(content, self.label)

    def explain(self, error: UserError) -> str:
        """The message, with the inventory's column in place of a site file's key."""

        def column(found: re.Match[str]) -> str:
            return f": {_KEYS_BY_PLACE.get(found[1].replace('[1]', ''), found[1])}: "

        if not str(error).startswith(self.label):
            return f"{self.label}: {error}"
        text = re.sub(r": ([a-z_]+(?:[.\[][\w.\[\]]+)): ", column, str(error)).replace(", in quotes,", ",")
        return re.sub(
            r"this key is missing\. Add it|this is missing, and this command needs it\. .*",
            "this is empty. Fill it in.",
            text,
        ).replace("..", ".")

    def _value(self, column: Column, text: str) -> Any:
        kind = FIELDS[column.key].kind
        if kind == "text":
            return text
        if column.key == "sides" and text.lower() == "round":
            return 0
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text)
        found = _NUMBER.match(text)
        if not found:
            return text
        number, rest = self._with_point(column, found[0]), text[found.end() :]
        if kind == "quantity":
            # A fraction such as 5/16 takes the column's unit too.
            return f"{number}{rest}" if re.search(r"[^\d /-]", rest) else f"{number}{rest} {column.unit}"
        if rest or column.unit == "%":
            return f"{number}{rest or '%'}"
        try:
            return float(number)
        except ValueError:
            return text

    def _with_point(self, column: Column, number: str) -> str:
        mark = _decimal_mark(number) or self.decimal
        if not mark and "," in number:
            raise UserError(
                f"{self.label}: {column.key}: the comma in {number} is ambiguous. Use a decimal point."
            )
        return number.replace(".", "").replace(",", ".") if mark == "," else number.replace(",", "")


def _decimal_mark(number: str) -> str:
    """Nothing where there is none, or where it could set off thousands."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", number):
        return ""
    return "".join(re.findall(r"[.,]", number)[-1:])


def _column(heading: str) -> Column | None:
    """As in "Base diameter (in)" or "base_diameter_in"."""
    text = heading.lower()
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]", text)
    words = "_".join(re.findall(r"[^\W_]+", text.replace(bracket[0], " ") if bracket else text))
    if words in _NAMES:
        return Column(_NAMES[words], bracket[1].strip() if bracket else "")
    suffixed = re.fullmatch(rf"(.+?)_({_UNIT_WORDS})", words)
    if suffixed and suffixed[1] in _NAMES:
        return Column(_NAMES[suffixed[1]], suffixed[2].replace("sq_", "sq ").replace("_", "/"))
    return None


def _find_header(path: Path) -> tuple[Rows, int]:
    for rows in candidate_tables(path):
        for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
            keys = {column.key for heading in row if (column := _column(heading[:100]))}
            if len(keys) >= 3 or (keys and "site" in keys and len(keys) == sum(map(bool, row))):
                return rows, index
    raise UserError(
        f"{path}: no row names an inventory's columns. Head them as in examples/inventory.csv: id, material, "
        "detail, height (ft), base_diameter (in), tip_diameter (in), wall (in), drag_area (ft2), mass (lb)."
    )


def _columns(place: str, header: list[str], units: list[str]) -> list[Column | None]:
    columns: list[Column | None] = []
    for heading, unit in zip_longest(header, units[: len(header)], fillvalue=""):
        column = _column(heading[:100])
        if column and any(each and each.key == column.key for each in columns):
            if column.key != "id":
                raise UserError(f"{place}: two columns give {column.key}. Remove or rename one.")
            column = None
        columns.append(column and Column(column.key, column.unit or unit.strip("()[] ")))
    return columns


def _is_units(row: list[str]) -> bool:
    texts = [cell.strip("()[] ").lower().replace("/", "_").replace(" ", "_") for cell in row]
    return any(re.fullmatch(_UNIT_WORDS, text) for text in texts) and not any(map(_NUMBER.match, texts))


def read_inventory(path: Path) -> tuple[list[Entry], list[str]]:
    """Its rows, and the headings of the columns that are not used."""
    rows, start = _find_header(path)
    header = rows[start]
    body = {
        number: row
        for number, row in enumerate(rows, start=1)
        if number > start and any(row) and row != header
    }
    units = body.pop(start + 2) if _is_units(body.get(start + 2, [])) else []
    if not body:
        raise UserError(f"{path}: there is no pole below the header in row {start + 1}. Add one a row.")
    columns = _columns(f"{path}, row {start + 1}", header, units)
    cells = {
        number: {
            column: text
            for column, text in zip(columns, row, strict=False)
            if column and text.lower() not in _EMPTY
        }
        for number, row in body.items()
    }
    marks = {
        _decimal_mark(found[0])
        for row in cells.values()
        for column, text in row.items()
        if FIELDS[column.key].kind != "text" and (found := _NUMBER.match(text))
    } - {""}
    decimal = marks.pop() if len(marks) == 1 else ""
    entries = [
        Entry(path, number, cells[number], decimal, any(row[len(header) :])) for number, row in body.items()
    ]
    unused = [heading for heading, column in zip(header, columns, strict=True) if heading and not column]
    return entries, unused
