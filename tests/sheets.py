"""A small synthetic day, and workbooks made in memory."""

import io
import re
import shlex
import zipfile

import openpyxl

ORDERS = (
    "id,drug,dose (mg),duration,release,due\nP1,A,12.5,10,08:00,09:30\nP2,A,20,15,08:00,13:15\n"
)
DRUGS = "drug,volume (mg),price,lifetime\nA,10,99.90,8h\nA,40,350,\n"


def rows_of(text):
    return [[cell or None for cell in line.split(",")] for line in text.splitlines()]


def with_column(title, *values, text=ORDERS):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), (title, *values)))


def advice(message):
    """Each run of options that a message gives to paste, as a list of (option, value)."""
    one = r"""--(?:column|ignore|keep|drop|fill) (?:"[^"]*"|'[^']*'|[\w.=,:-]*\w)"""
    runs = (shlex.split(run) for run in re.findall(rf"{one}(?: {one})*", message))
    pairs = ([(name[2:], value) for name, value in zip(run[::2], run[1::2])] for run in runs)
    return [run for run in pairs if not run[0][1].endswith(("=HEADER", "=VALUE"))]


def following(options, run):
    """The options of `read`, with those of one piece of advice."""
    added = dict(options)
    for name, value in run:
        name = "columns" if name == "column" else name
        added[name] = [*added.get(name, ()), value]
    return added


def workbook(change=lambda sheet: None, **sheets):
    """`change` gets the last sheet."""
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def rewritten(content, change):
    """The archive, with `change(name, text)` in place of each member."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as to,
    ):
        for name in old.namelist():
            to.writestr(name, change(name, old.read(name).decode()))
    return new.getvalue()


def opendocument(rows):
    """A spreadsheet of these rows of cells in XML, in which the style "gone" is struck through."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><style:style style:name="gone">'
            '<style:text-properties style:text-line-through-style="solid"/></style:style>'
            f'<table:table table:name="Day">{body}<table:table-row table:number-rows-repeated='
            '"1048000"><table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
            "</table:table></office:document-content>",
        )
    return content.getvalue()


def ods_cell(text, attributes='office:value-type="string"'):
    return f"<table:table-cell {attributes}><text:p>{text or ''}</text:p></table:table-cell>"
