"""Columns that may say that a row's work is not to be done. Patterns are for `words_in`'s words."""

import re

from cpsched.io.cells import text_of
from cpsched.io.headers import Kind
from cpsched.io.looks import NO_TIME
from cpsched.io.unused.column import Unused
from cpsched.problems import names
from cpsched.problems.names import listed, squeezed, words_in

STOPPED = re.compile(
    r"\b(cancel\w*|canx|cxl|annul\w*|storn\w*|abgesagt|abgesetzt|(on ?)?hold|held|suspend\w*|"
    r"discontinu\w*|void\w*|deleted|withdrawn|rejected|stop\w*|defer\w*|postpon\w*|reporte+s?|"
    r"verschoben|pausiert|gesperrt|zuruckgestellt|en attente|omit\w*|dna|no show|quarantin\w*|"
    r"d c( d)?|dc d|decale+s?|entfallt|bought in|outsourced|ready made|sous traite+|"
    r"anula[dr]\w*|sospes[oa]|geannuleerd|anulowan\w*|en espera|in attesa|"
    r"out stock|unavailable|rupture|indisponible|nicht lieferbar|"
    r"(do not|don t|ne pas|nicht) (make|prep\w*|dispense|give|run|fabriquer|faire|herstellen|"
    r"zubereiten)|not (today|coming|required|needed|confirmed|approved|verified))\b"
)
_FINISHED = re.compile(
    r"completed?|done|made|prepared|dispensed|given|administered|delivered|finished|closed|"
    r"(prepare|administre|termine|fait)e?|erledigt|hergestellt|verabreicht|fertig"
)
_GOING = re.compile(
    r"confirmed|approved|verified|validated|authori[sz]ed|screened|checked|active|open|new|ok|go|"
    r"goahead|ready|released|scheduled|planned|ordered|signed|queued|todo|tomake|yes|y|true|x|1|"
    r"(valide|confirme|planifie)e?|afaire|apreparer|okchimio|oui|o|freigegeben|bestatigt|aktiv|"
    r"offen|geplant|ja|j|instock|available|inservice|inuse|operational|running|working|"
    r"enservice|inbetrieb"
)
_DONE_BY = re.compile(
    r"(made|prepared|dispensed|given)(by|at)|(prepare|fabrique)par|hergestelltvon"
)
_SIGN_OFF = re.compile(
    r"approv|verif|valid|check|screen|authori[sz]|confirm|releas|\bsign|cleared|consent|"
    r"pharmacist|pharmacien|freig|gepruft|apothek|autoris|aprob|\bok\b|\bvisa\b|go ahead"
)
_ANSWER = re.compile("y|yes|n|no|o|oui|non|j|ja|nein|true|false|s[ií]|nee|0|1")
MOST_DROPS = 12  # values that a message offers to leave out


def stopping(kind: Kind) -> re.Pattern[str]:
    """For the words that put a row of this kind out of use."""
    return re.compile(rf"{STOPPED.pattern}|\b({kind.stopping})\b") if kind.stopping else STOPPED


def _answers(column: Unused) -> bool:
    return all(_ANSWER.fullmatch(value.lower()) for value in column.values)


def _marks_rows(column: Unused) -> bool:
    """As "Cancelled" and "Hold reason" do, but not an oven's "Hold time"."""
    pattern = stopping(column.kind) if _answers(column) else STOPPED
    stops = pattern.search(" ".join(column.words)) or "dc" in column.words
    if stops and column.name != "holdtime":
        return column.has_blanks or len(column.values) < 3
    done = _DONE_BY.fullmatch(column.name) and column.has_blanks
    return bool(done or _FINISHED.fullmatch(column.name))


def status(column: Unused) -> bool:
    table, marks, titled = column.table, _marks_rows(column), names.STATUS.fullmatch(column.name)
    if column.position in table.kept_by:
        return not column.titled_as_sort
    if not (marks or titled or column.look == "text"):
        return False
    words = {value: " ".join(words_in(value)) for value in column.values}
    pattern = stopping(column.kind)
    stopped = [value for value in words if pattern.search(words[value])]
    barred = [v for v in stopped if len(pattern.sub("", words[v]).split()) < 2]  # or it is a remark
    barred += [value for value in words if _FINISHED.fullmatch(words[value])]
    if marks:
        barred = column.affirmed
    elif titled and (len(words) > 1 or column.has_blanks or stopped or not column.affirmed):
        unknown = [value for value in words if not _GOING.fullmatch(squeezed(value))]
        barred = unknown + [""] * (column.has_blanks and not barred)
    if barred:
        mend = _leaving_out(column, barred, stopped)
        table.refuse(f"{_saying(column, barred)}. {mend}, or use every row with {column.ignoring}")
    elif stopped and not marks:
        table.warn(f"{_saying(column, stopped)}; they count all the same")
    elif titled and column.position not in table.dropped_by:
        keep = column.choosing("keep", column.values[0])
        table.warn(f"{column.shown} is not used, and every row counts; to go by it, add {keep}")
    return bool(marks or titled or barred)


def _leaving_out(column: Unused, barred: list[str], stopped: list[str]) -> str:
    """Where the doubtful values are all that there are, dropping them would leave no plan."""
    every = column.values + [""] * column.has_blanks
    going = [value for value in every if value not in barred]
    able = going or [v for v in every if v not in stopped and not _FINISHED.fullmatch(squeezed(v))]
    if able and len(every) > 1 and (not going or len(barred) > MOST_DROPS):
        return f"Name each value to plan, as in {column.choosing('keep', able[0])}"
    return "Leave those out with " + " ".join(
        column.choosing("drop", v) for v in barred[:MOST_DROPS]
    )


def _saying(column: Unused, values: list[str]) -> str:
    cells, wanted = column.columns.cells(column.position), set(values)
    rows = [row for row, cell in zip(column.columns.rows, cells) if text_of(cell) in wanted]
    said = "is empty" if values == [""] else f"says {listed(values, 6)}"
    return f"column {column.label} {said} in {column.table.named(rows)}"


def flag(column: Unused) -> bool:
    """Yes in some rows and not in others, whatever the question."""
    if column.kind.dimensional and column.look == "number":  # rather a size, as of GPUs
        return False
    if (
        found := _answers(column)
        and 0 < len(column.affirmed) < len(column.values) + column.has_blanks
    ):
        column.warn(
            f"{column.shown} is not used, and every row counts;",
            f"to go by it, add {column.choosing('keep', column.affirmed[0])}",
        )
    return found


def names_an_approval(column: Unused) -> bool:
    return bool(_SIGN_OFF.search(" ".join(column.words))) and not column.is_remarks


def sign_off(column: Unused) -> bool:
    """An approval that some rows lack, whether it is a name, a tick or a time."""
    lacking = [""] * column.has_blanks + [v for v in column.values if v.lower() in NO_TIME]
    if found := names_an_approval(column) and bool(lacking):
        drops = " ".join(column.choosing("drop", value) for value in lacking)
        timed = column.look in ("clock", "moment") and column.is_free("release")
        column.warn(
            f"{_saying(column, lacking)}, which may not be approved, but every row counts;",
            f"to leave such rows out, add {drops}",
            *[f"if it is the release, add {column.naming('release')}"] * timed,
        )
    return found


def remarks(column: Unused) -> bool:
    """What people write beside a row cannot be understood, so it is put before a person."""
    if not column.is_remarks:
        return False
    pattern = stopping(column.kind)
    unsaid = (v for v in column.values if len(v) > 2 and not pattern.search(" ".join(words_in(v))))
    if found := list(unsaid):
        column.table.warn(
            f"nothing is done about the remarks in column {column.label}: {listed(found, 8)}"
        )
    return True
