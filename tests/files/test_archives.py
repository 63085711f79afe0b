import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tarfile
import zipfile
import zlib

import pytest

from pwlars.errors import PwlarsError
from pwlars.files import ReadOptions, read_bytes
from pwlars.files.formats import archives
from tests.files.test_binary_formats import ROWS, workbook
from tests.servers import ROOT

CSV = b"a,y\n1,4\n2,7\n3,2\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped({"a.csv": content})]


@pytest.mark.parametrize("pack", PACKERS)
def test_compressed_files(pack, monkeypatch):
    assert read_bytes(pack(CSV), "").frame["y"].tolist() == [4, 7, 2]
    with pytest.raises(PwlarsError, match="archive is damaged or cut off"):
        read_bytes(pack(CSV)[:-12], "")
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", len(CSV) - 1)
    with pytest.raises(PwlarsError, match="unpacks to more"):
        read_bytes(pack(CSV), "")


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_are_offered_like_sheets(pack):
    content = pack(
        {
            "README.txt": b"About these data",
            "__MACOSX/._a.csv": b"\0\5",
            "../data/a.csv.gz": gzip.compress(CSV),
            "b.xlsx": workbook("xlsx", New=ROWS, Old=ROWS[:4]),
        }
    )
    table = read_bytes(content, "")
    assert table.sheets == ("../data/a.csv.gz", "b.xlsx", "README.txt")
    assert "also has “b.xlsx”" in table.notes[0].text
    book = read_bytes(content, "", ReadOptions(sheet="b.xlsx"))
    assert book.options.sheet == "b.xlsx: New"
    assert len(read_bytes(content, "", ReadOptions(sheet=book.sheets[2])).frame) == 3
    with pytest.raises(PwlarsError, match=r"no member “c\.csv”"):
        read_bytes(content, "", ReadOptions(sheet="c.csv"))


READ_UNDER_A_CAP = """
import resource, sys
from pwlars import PwlarsError, read_table

with open("/proc/self/statm") as sizes:
    in_use = int(sizes.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 400 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        read_table(path)
    except PwlarsError as error:
        print(error)
"""


def zip_of_copies(part, copies):
    """Made without compressing more than one copy."""
    packer = zlib.compressobj(wbits=-15)
    packed = packer.compress(part) + packer.flush(zlib.Z_FULL_FLUSH)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", packed * copies + packer.flush())
        (entry,) = archive.infolist()
        entry.compress_type, entry.file_size = zipfile.ZIP_DEFLATED, len(part) * copies
    return stream.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap needs Linux")
def test_gigabytes_in_a_small_archive_are_refused_under_a_memory_cap(tmp_path):
    part, copies = b"1" * 2**20, 2000
    contents = [pack(part) * copies for pack in PACKERS[:3]] + [zip_of_copies(part, copies)]
    for number, content in enumerate(contents):
        (tmp_path / str(number)).write_bytes(content)
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *tmp_path.iterdir()]
    said = subprocess.check_output(command, cwd=ROOT, text=True)
    assert said.count("unpacks to more than the limit of 100 MB") == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({}), "empty"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "unusual method"),
        (zipped({"[Content_Types].xml": b"<a/>", "word/document.xml": b"<a/>"}), "a document"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "within archives"),
    ],
    ids=["empty", "bzip2 member", "document", "nested"],
)
def test_refusals(content, message):
    with pytest.raises(PwlarsError, match=message):
        read_bytes(content, "")
