"""A workbook's cells are read as they are shown."""

import datetime as dt
import re

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from sheets import ORDERS, ods_cell, opendocument, rewritten, rows_of, workbook

import cpsched as cs


def formatted(place, value, pattern):
    def change(sheet):
        sheet[place], sheet[place].number_format = value, pattern

    return workbook(change, Orders=rows_of(ORDERS))


@pytest.mark.parametrize(
    ("place", "value", "pattern"),
    [
        ("C2", 12.5, '0.0 "mg"'),
        ("C2", 12.5, r"#,##0.00\ \m\g;[Red]-0"),
        ("C2", 12.5, "_-* #,##0.00_-"),
        ("D3", 0.25, '0.00" h"'),
        ("F2", 930, '00":"00'),
        ("F2", dt.time(9, 30), "h:mm AM/PM"),
    ],
)
def test_formats_that_agree(day, place, value, pattern):
    assert day(formatted(place, value, pattern)) == day()


@pytest.mark.parametrize(
    ("value", "pattern", "said"),
    [
        (1.2, '0.0 "g"', "units g and mg disagree"),
        (2, '0 "vials"', "disagree"),
        (0.8, "0%", '"80%" is not a number'),
        (1200, '0.0, "g"', "another amount"),
        (CellRichText(TextBlock(InlineFont(strike=True), "100"), " 150"), "@", "struck through"),
    ],
)
def test_doses_that_show_something_else(day, value, pattern, said):
    with pytest.raises(cs.InputError, match=f"row 2.*{said}"):
        day(formatted("C2", value, pattern))


def test_strokes_and_hidden_rows(day):
    def struck(*places):
        def change(sheet):
            for place in places:
                sheet[place].font = Font(strike=True)

        return workbook(change, Orders=rows_of(ORDERS))

    with pytest.warns(cs.ReadingWarning, match="row 3.*struck through"):
        assert day(struck(*(f"{k}3" for k in "ABCDEF"))).jobs == day().jobs[:1]
    with pytest.raises(cs.InputError, match=r'row 3: only "dose \(mg\)" is struck'):
        day(struck("C3"))
    hidden = workbook(
        lambda s: setattr(s.row_dimensions[3], "hidden", True), Orders=rows_of(ORDERS)
    )
    with pytest.warns(cs.ReadingWarning, match="hidden row 3.*--drop row=3"):
        assert day(hidden) == day()


def test_an_order_merged_over_two_rows_counts_once(day):
    rows = [
        ["drug", "dose", "duration", "due", "note"],
        ["A", 5, 9, "10:00", "x"],
        [None] * 4 + ["y"],
    ]
    content = workbook(lambda s: [s.merge_cells(f"{k}2:{k}3") for k in "ABCD"], Orders=rows)
    assert day(content).jobs == (cs.Order("1", "A", 5, 9, 0, 120),)


def test_a_second_header_row(day):
    rows = rows_of(ORDERS.replace(" (mg)", "").replace(",10,", ",600,").replace(",15,", ",900,"))
    assert day(workbook(Orders=[rows[0], [None, None, "mg", "(s)", "hh:mm"], *rows[1:]])) == day()


def test_the_1904_date_system(day):
    def change(sheet):
        sheet.parent.epoch = CALENDAR_MAC_1904
        sheet["F3"], sheet["F3"].number_format = 25.5 / 24, "h:mm"

    assert day(workbook(change, Orders=rows_of(ORDERS))).jobs[1].due == 1_050


def test_prefixed_xml_and_placeholders(day):
    def prefixed(name, text):
        if "worksheets/" not in name:
            return text
        text = re.sub(r"<v ?/>|<v></v>", "<v>0</v>", text)
        return re.sub(r"<(/?)(\w)", r"<\1x:\2", text).replace('xmlns="', 'xmlns:x="')

    rows = rows_of(ORDERS.replace("08:00", "08:20"))
    merged = workbook(lambda sheet: sheet.merge_cells("E2:E3"), Orders=rows)
    assert [job.release for job in day(rewritten(merged, prefixed)).jobs] == [20, 20]
    with pytest.raises(cs.InputError, match=r"row 3.*no saved value"):
        day(rewritten(formatted("E3", "=F3-1/24", "h:mm"), prefixed))


def test_opendocument(day):
    rows = [[ods_cell(cell) for cell in row] for row in rows_of(ORDERS)]
    rows[1][2] = ods_cell("12,50 mg", 'office:value-type="float" office:value="12.5"')
    rows[1][5] = ods_cell("9:30", 'office:value-type="time" office:time-value="PT09H30M00S"')
    assert day(opendocument(rows)) == day()
    gone = [ods_cell(cell, 'table:style-name="gone"') for cell in rows_of(ORDERS)[2]]
    with pytest.warns(cs.ReadingWarning, match="struck through"):
        assert day(opendocument([*rows[:2], gone])).jobs == day().jobs[:1]
    rows[1][2] = ods_cell("1,2 g", 'office:value-type="float" office:value="1.2"')
    with pytest.raises(cs.InputError, match="g and mg disagree"):
        day(opendocument(rows))
