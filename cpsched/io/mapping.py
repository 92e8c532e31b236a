"""The user's word on a sheet: which column is which field, and what to leave out."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cpsched.errors import InputError, quoted, unknown
from cpsched.files import PathLike, write_atomically
from cpsched.io.numerals import Numerals
from cpsched.io.text import decoded, read_bytes
from cpsched.problems.records import replaced

MAPPING_FORMAT = 1
# What goes before a field or a header that belongs to one of the further sheets.
PREFIXES = (
    "drugs.",
    "open-vials.",
    "compatible.",
    "stations.",
    "machines.",
    "setups.",
    "setup-costs.",
)


@dataclass(frozen=True)
class Dialect:
    """What settles the things that a file leaves open. A mapping file holds just these."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time_zone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    keep: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    drop: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    fill: Mapping[str, str] = field(default_factory=dict)

    @property
    def numerals(self) -> Numerals:
        """For options, which may have a point whatever the sheet has."""
        return Numerals(self.decimal)

    def __post_init__(self) -> None:
        for name in ("decimal", "dates", "encoding", "sheet", "time_zone"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name}: {quoted(getattr(self, name))} is not text")
        marks = {"comma": ",", "point": ".", "dot": "."}
        settled = {
            "decimal": marks.get(self.decimal or "", self.decimal),
            "ignore": _several(self.ignore),
            "columns": {key: str(value) for key, value in _pairs("column", self.columns)},
            "fill": {key: str(value) for key, value in _pairs("fill", self.fill)},
            "keep": _by_column("keep", self.keep),
            "drop": _by_column("drop", self.drop),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if self.decimal not in (None, ".", ","):
            raise unknown("decimal mark", self.decimal, ["point", "comma"])
        if self.dates not in (None, "dmy", "mdy"):
            raise unknown("order of dates", self.dates, ["dmy", "mdy"])
        try:
            if self.time_zone:
                ZoneInfo(self.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            name = quoted(self.time_zone)
            raise InputError(f"--time-zone: {name} is not a zone such as Europe/Paris") from None

    def for_sheet(self, prefix: str) -> "Dialect":
        """The part that is about one sheet, without its prefix."""

        def own(key: str) -> bool:
            return key.startswith(prefix) if prefix else not key.startswith(PREFIXES)

        changes = {
            name: {k.removeprefix(prefix): v for k, v in getattr(self, name).items() if own(k)}
            for name in ("columns", "keep", "drop", "fill")
        }
        ignore = tuple(key.removeprefix(prefix) for key in self.ignore if own(key))
        return replaced(self, ignore=ignore, sheet=None if prefix else self.sheet, **changes)

    @property
    def keys(self) -> list[str]:
        """Every field and header that is named."""
        return [*self.columns, *self.ignore, *self.keep, *self.drop, *self.fill]

    def over(self, saved: "Dialect") -> "Dialect":
        """These settings, added to the saved ones."""
        merged = {name: own or getattr(saved, name) for name, own in vars(self).items()}
        merged["ignore"] = tuple(dict.fromkeys(saved.ignore + self.ignore))
        for name in ("keep", "drop"):
            merged[name] = [*getattr(saved, name).items(), *getattr(self, name).items()]
        for name in ("columns", "fill"):  # a field has only one, however its key is written
            own, old = getattr(self, name), getattr(saved, name)
            renewed = set(map(field_in, own))
            merged[name] = {k: v for k, v in old.items() if field_in(k) not in renewed} | own
        return replaced(self, **merged)


def field_in(key: str) -> str:
    """The field in "dose (mg)"."""
    return key.partition("(")[0].strip().lower().replace("-", "_").replace(" ", "_")


def _several(given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def _pairs(option: str, given: object) -> list[tuple[str, object]]:
    """From a dictionary, or from texts such as "due=Required By"."""
    if isinstance(given, Mapping):
        return [(str(key).strip(), value) for key, value in given.items()]
    pairs = []
    for item in given if isinstance(given, list | tuple) else _several(given):
        key, sign, value = (
            (item[0], "=", item[-1]) if type(item) is tuple else str(item).partition("=")
        )
        if not sign or not key.strip():
            form = "HEADER=VALUE" if option in ("keep", "drop") else "FIELD=VALUE"
            form = "FIELD=HEADER" if option == "column" else form
            raise InputError(f"--{option}: {quoted(item)} is not of the form {form}")
        pairs.append((key.strip(), value))
    return pairs


def _by_column(option: str, given: object) -> dict[str, tuple[str, ...]]:
    values: dict[str, tuple[str, ...]] = {}
    for column, own in _pairs(option, given):
        values[column] = tuple(dict.fromkeys(values.get(column, ()) + _several(own)))
    return values


def read_mapping(path: PathLike) -> Dialect:
    from cpsched.io.schema import parsed

    data = parsed(path, decoded(path, read_bytes(path)))
    if data.pop("format", MAPPING_FORMAT) != MAPPING_FORMAT:
        raise InputError(f"{path}: its format is not known; a newer cpsched may read it")
    known = [each.name for each in fields(Dialect)]
    try:
        for name in data.keys() - known:
            raise unknown("field", name, known)
        return replaced(Dialect(), **data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_mapping(dialect: Dialect, path: PathLike) -> None:
    """Rows chosen by their numbers are not saved: in the next export those are other rows."""
    by_value = {
        name: {k: v for k, v in getattr(dialect, name).items() if k.lower().split(".")[-1] != "row"}
        for name in ("keep", "drop")
    }
    given = {name: value for name, value in (asdict(dialect) | by_value).items() if value}
    text = json.dumps({"format": MAPPING_FORMAT, **given}, indent=1, ensure_ascii=False)
    write_atomically(path, f"{text}\n".encode())
