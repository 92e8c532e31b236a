"""Columns that no field uses. One that may change what a row means is refused, or warned of."""

import re

from cpsched.errors import quoted
from cpsched.io.cells import text_of
from cpsched.io.columns import Columns
from cpsched.io.headers import MOMENT_FIELDS, ORDERS, SPAN_FIELDS
from cpsched.io.table import same
from cpsched.io.units import AMOUNTS, CURRENCIES, unit_name
from cpsched.problems import names
from cpsched.problems.names import listed, squeezed, words_in

# Said of work that is not, or no longer, to be done. These match words without their accents.
STOPPED = re.compile(
    r"\b(cancel\w*|canx|cxl|annul\w*|storn\w*|abgesagt|abgesetzt|(on ?)?hold|held|suspend\w*|"
    r"discontinu\w*|void\w*|deleted|withdrawn|rejected|stop\w*|defer\w*|postpon\w*|reporte+s?|"
    r"verschoben|pausiert|gesperrt|zuruckgestellt|en attente|omit\w*|dna|no show|quarantin\w*|"
    r"(do not|don t|ne pas|nicht) \w+|not (required|needed|confirmed|approved|verified))\b"
)
_FINISHED = re.compile(
    r"completed?|done|made|prepared|dispensed|given|administered|delivered|finished|closed|"
    r"(prepare|administre|termine|fait)e?|erledigt|hergestellt|verabreicht|fertig"
)
_GOING = re.compile(
    r"confirmed|approved|verified|validated|authori[sz]ed|screened|checked|active|open|new|ok|go|"
    r"goahead|ready|released|scheduled|planned|ordered|signed|queued|todo|tomake|yes|y|true|x|1|"
    r"(valide|confirme|planifie)e?|afaire|apreparer|okchimio|oui|o|freigegeben|bestatigt|aktiv|offen|"
    r"geplant|ja|j|instock|available"
)
_NO = ("no", "n", "non", "nein", "false", "0", "-")
_PACK = re.compile(r"pack(size|qty|quantity)?|vialsper\w+|packungsgrosse|conditionnement")
_HISTORY = re.compile(  # times that are plainly about something other than this work
    r"birth|dob|naissance|ddn|\bnee?\b|geb|print|export|impr|druck|creat|erstell|enter|modif|updat|"
    r"order|prescri|verordn|commande|last|\blab|sign|expir|review"
)
_ID_WORDS = {"id", "no", "n", "nr", "num", "number", "numero", "ref", "code", "barcode", "#"}


def judge_spare(columns: Columns) -> None:
    checks = (_status, _quantity, _unit, _times, _rival, _key)
    for k in columns.spare:
        if columns.looks[k] != "empty":
            next((check for check in checks if check(columns, k)), None)


def _name(columns: Columns, k: int) -> str:
    return squeezed(re.sub(r"[(\[].*", "", columns.table.titles[k]))


def _status(columns: Columns, k: int) -> bool:
    table, name = columns.table, _name(columns, k)
    flag = STOPPED.fullmatch(" ".join(words_in(table.titles[k]))) or _FINISHED.fullmatch(name)
    titled = names.STATUS.fullmatch(name)
    if not (flag or titled or columns.looks[k] == "text") or k in table.kept_by:
        return False
    values, label = columns.values(k), table.label(k)
    words = {value: " ".join(words_in(value)) for value in values}
    stopped = [value for value in values if STOPPED.search(words[value])]
    plain = [value for value in stopped if words[value].count(" ") < 3]
    plain += [value for value in values if _FINISHED.fullmatch(words[value])]
    if flag:
        plain = [value for value in values if same(value) not in _NO]
    elif titled:
        odd = [value for value in values if not _GOING.fullmatch(squeezed(value))]
        odd += [""] * (None in columns.cells(k) and not plain)
        alike = len(values) + ("" in odd) == 1 and not stopped and same(values[0]) not in _NO
        plain = plain if alike else odd
    named = set(plain or stopped)
    rows = [row for row, cell in zip(columns.rows, columns.cells(k)) if text_of(cell) in named]
    if plain:
        drop = " ".join(table.option("drop", f"{table.handle(k)}={value}") for value in plain[:6])
        table.refuse(
            f"column {label} says {listed(plain, 6)} in {table.named(rows)}. Leave those out with "
            f"{drop}, or use every row with {table.ignoring(k)}"
        )
    elif stopped:
        table.warn(
            f"column {label} says {listed(stopped, 3)} in {table.named(rows)}; "
            "they count all the same"
        )
    elif titled and k not in table.dropped_by:
        table.warn(
            f"column {label} ({listed(values, 4)}) is not used, and every row counts; to go by it, "
            f"add {table.option('keep', f'{table.handle(k)}={values[0]}')}"
        )
    return bool(flag or titled or plain or stopped)


def _quantity(columns: Columns, k: int) -> bool:
    table, name, drugs = columns.table, _name(columns, k), columns.kind.name == "drugs"
    if not (names.QUANTITY.fullmatch(name) or (drugs and _PACK.fullmatch(name))):
        return False
    if several := [value for value in columns.values(k) if not re.fullmatch(r"1([.,]0+)?", value)]:
        text = f"column {table.label(k)} ({listed(several, 4)}) is not used"
        if drugs:
            table.warn(f"{text}: prices are taken as those of one vial, and stock as unlimited")
        else:
            table.refuse(
                f"{text}, and a row counts once. Give each its own row, or if that is right as it "
                f"is, add {table.ignoring(k)}"
            )
    return True


def _unit(columns: Columns, k: int) -> bool:
    table, amount = columns.table, columns.taken.get(columns.kind.amount or "")
    titled = names.UNIT.fullmatch(_name(columns, k)) and columns.looks[k] == "text"
    values = columns.values(k) if titled or columns.looks[k] == "unit" else []
    units = {unit_name(value) for value in values}
    letters = not titled and max(map(len, values), default=0) < 2 and not units <= AMOUNTS
    if not values or units <= CURRENCIES or letters:
        return False
    text = f"column {table.label(k)} ({listed(values, 4)}) "
    text += "does not hold units that are known" if titled else "holds units, but is not used"
    field = "unit" if titled or any(u in AMOUNTS or "/" in str(u) for u in units) else "time_unit"
    stated = amount is None or amount.unit or "unit" in columns.taken
    stated = stated or all(re.search(r"[^\W\d]", v) for v in columns.values(amount.position))  # type: ignore[union-attr]
    if field == "unit" and not stated:
        table.refuse(
            f"{text}, and the {columns.kind.amount} has no unit. If that is its unit, add "
            f"{table.naming('unit', k)}; if not, {table.ignoring(k)}"
        )
    else:
        table.warn(f"{text}; if it is the unit of a field, add {table.naming(field, k)}")
    return True


def _times(columns: Columns, k: int) -> bool:
    table, look, title = columns.table, columns.looks[k], columns.table.titles[k]
    fields, label = columns.kind.fields, columns.table.label(k)
    released = any(t.field == "release" and t.firm for t in ORDERS.meanings(title))
    if released and not columns.kind.prefix and "release" not in fields and look != "text":
        if any(value.strip("0:") for value in columns.values(k)):
            table.refuse(
                f"column {label} gives release times, but in a {columns.kind.name} problem every "
                f"job is there from the start. If that will do, add {table.ignoring(k)}"
            )
        return True
    if look not in ("date", "moment", "clock") or "date" not in fields:
        return False
    history = _HISTORY.search(" ".join(words_in(title)))
    if look == "date" and columns.undated and not history:
        table.refuse(
            f"column {label} holds dates, and the times have none. If it dates them, add "
            f"{table.naming('date', k)}; if not, {table.ignoring(k)}"
        )
    elif not (history and re.match(r"birth|dob|naissance|ddn|ne|geb", history[0])):
        free = [f for f in MOMENT_FIELDS if f in fields and f not in columns.taken]
        field = "date" if look == "date" and columns.undated else next(iter(free), None)
        cure = f"; if it is the {field}, add {table.naming(field, k)}" if field else ""
        if not _rival(columns, k):
            table.warn(
                f"column {label} holds {'dates' if look == 'date' else 'times'}, "
                f"but is not used{cure}"
            )
    return True


def _rival(columns: Columns, k: int) -> bool:
    """A column that could be a field which another has got."""
    table, look, words = columns.table, columns.looks[k], words_in(columns.table.titles[k])
    told = {key.partition("(")[0].strip() for key in table.dialect.columns}
    for field, column in columns.taken.items():
        if field not in (*columns.kind.required, *columns.kind.optional[1:]):
            continue
        named = any(title.field == field for title in columns.meanings[k])
        if named and field in told:
            return True
        known = (
            n
            for n, titles in columns.kind.names.items()
            if any(t.field == field and t.firm for t in titles)
        )
        related = any(
            n in words or (len(n) > 4 and n in "".join(words)) for n in known if len(n) > 2
        )
        timed = field in (*MOMENT_FIELDS, *SPAN_FIELDS)
        suits = (
            look == "text"
            if field == "drug"
            else look in ("number", "percent") or (timed and look != "text")
        )
        if suits and (named or (related and field != "drug")):
            table.warn(
                f"the {field} comes from {table.label(column.position)}, "
                f"not from {table.label(k)}; "
                f"choose with {table.naming(field, column.position)} or {table.naming(field, k)}, "
                f"or add {table.ignoring(k)}"
            )
            return True
    drug = any(title.field == "drug" and title.firm for title in ORDERS.meanings(table.titles[k]))
    if drug and columns.kind.name == "vials" and len(values := columns.values(k)) > 1:
        table.warn(
            f"column {table.label(k)} names several drugs, but all jobs share the same vials; "
            f"plan one with {table.option('keep', f'{table.handle(k)}={values[0]}')}"
        )
    elif look == "percent" and columns.kind is ORDERS:
        table.warn(f"column {table.label(k)} holds percentages, which are not applied to any dose")
    elif not table.titles[k]:
        table.warn(f"column {table.label(k)} holds {quoted(columns.values(k)[0])}, but is not used")
    else:
        return False
    return True


def _key(columns: Columns, k: int) -> bool:
    table = columns.table
    if "id" in columns.taken or "id" not in columns.kind.fields:
        return False
    named = any(title.field == "id" and title.firm for title in columns.meanings[k])
    values, label = columns.values(k), table.label(k)
    coded = all(re.fullmatch(r"[^\W\d]{1,6}[-/ ]?\d[\w/-]*", value) for value in values)
    if named:
        table.warn(f"column {label} has blanks or repeats, so the ids are row numbers")
    elif columns.is_key(k) and (coded or not _ID_WORDS.isdisjoint(words_in(table.titles[k]))):
        table.warn(f"the ids are row numbers; if {label} holds them, add {table.naming('id', k)}")
    return True
