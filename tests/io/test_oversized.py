"""A small file that would unfold into a huge one is refused, under a cap on memory and time."""

import json
import os
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import hses
from hses.errors import InputError

CAPPED = """
import json, sys
import hses, python_calamine
readers = {True: hses.load_case, False: hses.read_series}
try:
    import resource
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
except (ImportError, ValueError):  # no such limits on this system
    pass
for path in sys.argv[1:]:
    try:
        readers[path.endswith(".toml")](path)
    except hses.InputError as error:
        print(json.dumps([path, str(error)]), flush=True)
"""
LONG = "x" * 32_000
TIMES = [f"2024-02-01 0{hour}:00" for hour in range(4)]


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)


def ods_row(*cells, skip=0, times=1):
    gap = f'<table:table-cell table:number-columns-repeated="{skip}"/>' if skip else ""
    texts = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>'
        for cell in cells
    )
    return f'<table:table-row table:number-rows-repeated="{times}">{gap}{texts}</table:table-row>'


def ods(path, *more):
    rows = [ods_row("time", "MW"), *(ods_row(time, 2) for time in TIMES), *more]
    table = f'<table:table table:name="A">{"".join(rows)}</table:table>'
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
    }
    archive(path, members)


def xlsx(path, cell, value=1, style="General"):
    book = openpyxl.Workbook()
    for row in [("time", "MW"), *((time, 2) for time in TIMES)]:
        book.active.append(row)
    book.active[cell] = value
    book.active[cell].number_format = style
    book.save(path)


def xlsx_by_rows(path):
    rows = "<row><c><v>1</v></c></row><row r='900000000'><c><v>1</v></c></row>"
    archive(path, {"xl/sheet.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>"})


def xlsx_shared(path, copies):
    """A table whose footnote, of 32,000 characters, is shown in this many cells."""
    xlsx(path, "B2", 2)
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name).decode() for name in file.namelist()}
    rows = f"""<row>{'<c t="s"><v>1</v></c>' * min(copies, 100)}</row>""" * max(copies // 100, 1)
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace("</sheetData>", f"{rows}</sheetData>")
    members["xl/sharedStrings.xml"] = f"<sst><si><t>a</t></si><si><t>{LONG}</t></si></sst>"
    archive(path, members)


def xlsb_shared(path):
    texts = b"\x13\x85\xf4\x03" + struct.pack("<BI", 0, len(LONG)) + LONG.encode("utf-16-le")
    cells = b"".join(struct.pack("<BB3I", 7, 12, column, 0, 0) for column in range(100))
    rows = b"".join(struct.pack("<BBI", 0, 4, row) + cells for row in range(2_000))
    archive(path, {"xl/worksheets/sheet1.bin": rows, "xl/sharedStrings.bin": texts})


def xlsb(path):
    records = (
        struct.pack("<BBI", 0, 4, row) + struct.pack("<BBIId", 5, 16, column, 0, 1.0)
        for row, column in ((0, 0), (1_000_000, 16_000))
    )
    archive(path, {"xl/worksheets/sheet1.bin": b"".join(records)})


def xls(path, *more, copies=0):
    """A compound file: its header, the table of sectors, the directory and one stream."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def entry(name, kind, child, sector, size):
        name = name.encode("utf-16-le")
        return struct.pack(
            "<64sHBB3i36xiI4x", name, len(name) + 2, kind, 1, -1, -1, child, sector, size
        )

    cells = [(row, 0, 45_323 + row / 24) for row in range(4)] + [(row, 1, 2) for row in range(4)]
    numbers = (record(0x203, struct.pack("<HH2xd", *cell)) for cell in (*sorted(cells), *more))
    # Three shared texts. The second, in two-byte letters, runs on through further records.
    texts = record(0xFC, struct.pack("<2IHB1sHB", 3, 3, 1, 0, b"a", len(LONG), 1))
    texts += record(0x3C, b"\1" + b"x\0" * 4_000) * 8 + record(0x3C, b"\xff\x1f\0" + b"y" * 8_191)
    shared = (record(0xFD, struct.pack("<HH2xI", 4 + n // 9, n % 9, 2)) for n in range(copies))
    book = start(5) + texts + record(0x85, struct.pack("<I2xBB1s", 37 + len(texts), 1, 0, b"A"))
    stream = book + record(10, b"") + start(16) + b"".join([*numbers, *shared]) + record(10, b"")
    sectors = len(stream) // 4096 + 1
    mark = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack(
        "<8s16x5H6x10i", mark, 62, 4, 65534, 12, 6, 1, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    table = struct.pack(f"<{sectors + 2}i", -3, -2, *range(3, sectors + 2), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    directory += entry("", 0, -1, 0, 0) * 2
    parts = header.ljust(512, b"\xff").ljust(4096, b"\0"), table.ljust(4096, b"\xff")
    path.write_bytes(
        b"".join([*parts, directory.ljust(4096, b"\0"), stream.ljust(4096 * sectors, b"\0")])
    )


def text(content):
    return lambda path: path.write_text(content, encoding="utf-8")


FAR, DEEP = "is too large: it spans", "nested more than 32 levels deep"
UNPACKED = "is too large once unpacked"
INPUTS = {
    "long-key.toml": (text("a." * 50_000 + "a=1"), DEEP),
    "deep-key.toml": (text("name." + "a." * 2_000 + "a=1"), DEEP),
    "quoted-key.toml": (text("[" + '"a" . ' * 50_000 + "a]"), DEEP),
    "arrays.toml": (text("name = " + "[" * 5_000 + "]" * 5_000), DEEP),
    "tables.toml": (text("name = " + ("{" + "a." * 20 + "a=") * 100 + "1" + "}" * 100), DEEP),
    "many-keys.toml": (text("".join(f"k{n}.a.a.a.a.a=1\n" for n in range(60_000))), "too large"),
    "open-quotes.toml": (text('name = "' + '\\"' * 200_000), "is not valid TOML"),
    "far.ods": (lambda p: ods(p, ods_row(times=1_000_000), ods_row(1, skip=140)), FAR),
    "repeated.ods": (lambda p: ods(p, ods_row(1, 2, times=20_000_000)), FAR),
    "far.xlsx": (lambda p: xlsx(p, "AN1048576"), FAR),
    "far-row.xlsx": (xlsx_by_rows, FAR),
    "far.xlsb": (xlsb, FAR),
    "far.xls": (lambda p: xls(p, (65_535, 255, 1)), FAR),
    "shared.xlsx": (lambda p: xlsx_shared(p, 200_000), UNPACKED),
    "shared.xlsb": (xlsb_shared, UNPACKED),
    "shared.xls": (lambda p: xls(p, copies=70_000), UNPACKED),
    "shared.ods": (lambda p: ods(p, ods_row(LONG, times=200_000)), UNPACKED),
    "wide-row.csv": (text("2024-02-01 00:00,1\n" * 4_000 + "1," * 10_000), FAR),
    "date.xlsx": (lambda p: xlsx(p, "A4", -1e20, "yyyy-mm-dd"), "row 4: a cell is formatted as"),
    "duration.xlsx": (lambda p: xlsx(p, "A4", 1e10, "[h]:mm:ss"), "row 4: a cell is formatted as"),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    for name, (write, _) in INPUTS.items():
        write(folder / name)
    settings = {"PYTHONPATH": str(Path(hses.__file__).parents[1]), "OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.run(
        [sys.executable, "-c", CAPPED, *INPUTS],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    return dict(map(json.loads, child.stdout.splitlines())), child.stderr


@pytest.mark.parametrize("name", INPUTS)
def test_the_refusal_names_the_cause(refusals, name):
    messages, errors = refusals
    assert INPUTS[name][1] in messages.get(name, ""), errors
    assert len(messages[name]) < 400


def test_the_same_workbooks_are_read_without_the_far_cell(tmp_path):
    ods(tmp_path / "a.ods", ods_row(skip=16_384, times=1_048_000))
    xls(tmp_path / "a.xls")
    xlsx_shared(tmp_path / "shared.xlsx", 1)
    xlsx(tmp_path / "a.xlsx", "XFD1048576", None, "0.00")
    for path in tmp_path.iterdir():
        assert hses.read_series(path).to_dict() == dict.fromkeys(map(pd.Timestamp, TIMES), 2)


def test_dots_in_names_and_comments_are_no_nesting(tmp_path, tiny):
    path = hses.save_case(tiny.replace(name="a." * 90), tmp_path)
    path.write_text(f"# it's {'b.' * 90}\n{path.read_text()}")
    assert hses.load_case(path).name == "a." * 90


@pytest.mark.parametrize(
    ("name", "message"),
    [("~$series.csv", "lock file"), ("~$gone.csv", "no such"), ("~no such user/a.csv", "no such")],
)
def test_a_tilde_that_names_no_home_is_part_of_the_path(tmp_path, tiny, name, message):
    path = hses.save_case(tiny, tmp_path)
    (tmp_path / "~$series.csv").write_bytes(b"\x04user" + b" " * 160)
    path.write_text(path.read_text().replace("series.csv", name))
    with pytest.raises(InputError, match=message):
        hses.load_case(path)
