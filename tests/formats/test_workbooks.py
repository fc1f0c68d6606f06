import datetime
import io
import re
import tracemalloc
import zipfile
import zlib

import pytest

from tests.formats.samples import (
    ARCS,
    arcs_of,
    notices_of,
    parts_of,
    read,
    refusal,
    workbook,
    zipped,
)

LINKS = [("From", "To", "Cost", "Capacity"), *ARCS]
SHEET = "xl/worksheets/sheet1.xml"


def edited(data, part, old, new):
    parts = parts_of(data)
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


def test_the_links_are_found_among_the_sheets():
    data = workbook(
        Notes=[("Made by", "the planners")],
        Traffic=[("From", "To", "Mbps"), ("Berlin", "Köln", 5)],
        Backbone=[("Our plan",), (), *LINKS],
        Sites=[("Name", "Lon", "Lat"), ("Berlin", 13.4, 52.5)],
        Empty=[],
    )
    topology = read(data, directed=True)
    assert (topology.origin.format, arcs_of(topology)) == ("xlsx", ARCS)
    assert 'from table 3 ("Backbone": "Our plan")' in notices_of(topology)
    assert topology.network.positions[0].tolist() == [13.4, 52.5]


def test_one_of_two_sheets_of_links_must_be_chosen_unless_it_is_hidden():
    data = workbook(Old=LINKS[:2], New=LINKS)
    assert "--table" in refusal(data)
    assert arcs_of(read(data, table="new", directed=True)) == ARCS
    hidden = edited(data, "xl/workbook.xml", b'"1" state="visible"', b'"1" state="hidden"')
    assert arcs_of(read(hidden, directed=True)) == ARCS


def test_cells_keep_their_meaning():
    data = workbook(Links=[("From", "To", "Cost"), (1, "007", 1.125), ("# 2", 1.0, "2.5")])
    assert [arc[:3] for arc in arcs_of(read(data, directed=True))] == [
        ("1", "007", 1.125),
        ("# 2", "1", 2.5),
    ]


def test_a_formula_gives_its_result_if_it_has_one():
    data = workbook(Links=[("From", "To", "Cost"), ("a", "b", "=2*3")])
    assert refusal(data).startswith('net:2: the formula "=2*3" has never been calculated')
    assert read(data, cost="hops").network.cost[0] == 1
    data = edited(data, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    parts = parts_of(data)
    parts[SHEET] = re.sub(rb"<v ?/>|<v></v>", b"<v>6</v>", parts[SHEET])
    assert read(zipped(parts)).network.cost[0] == 6


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([*LINKS, (), ("a", "b", datetime.date(2024, 5, 1))], 'net:6: link a – b: the Cost "2024'),
        ([*LINKS, ("a", "b", "#DIV/0!")], '"#DIV/0!" is not a number'),
        ([LINKS[0], ("a", "b", "3,5"), ("b", "c", "1.250")], "ambiguous"),
        ([], "no visible sheet"),
    ],
)
def test_refusals(rows, cause):
    assert cause in refusal(workbook(Links=rows))


def test_what_is_no_workbook_or_no_text():
    assert "damaged" in refusal(edited(workbook(Links=LINKS), SHEET, b"</sheetData>", b""))
    assert "not an .xlsx workbook" in refusal("a,b", input_format="xlsx")
    assert "is an .xlsx workbook" in refusal(workbook(Links=LINKS), input_format="csv")


def test_no_part_is_unpacked_past_the_size_that_it_declares():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts_of(workbook(Links=LINKS)).items():
            archive.writestr(name, content + b" " * (2**25 if name == "xl/workbook.xml" else 0))
            part = archive.getinfo(name)
            part.file_size, part.CRC = len(content), zlib.crc32(content)
    tracemalloc.start()
    try:
        assert arcs_of(read(stream.getvalue(), directed=True)) == ARCS
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()
