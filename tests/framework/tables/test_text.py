import os

import pytest

import quantalloc
from files import refused, saved, table_of
from quantalloc.tables import decode


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(codec, ending):
    text = "agent,Zoë,O’Neil\nMüller,1,2\n"
    data = text.replace("\n", ending).encode(codec)
    assert decode(data, "file") == text
    assert table_of(quantalloc.read(saved("a.csv", data))) == {"Müller": {"Zoë": 1, "O’Neil": 2}}


def test_a_guessed_code_page_is_reported_and_can_be_named():
    path = saved("a.csv", "agent,x\nDvořák,1\n", "cp1250")
    assert "--encoding" in quantalloc.read(path).notes[0]
    instance = quantalloc.read(path, encoding="cp1250")
    assert (instance.agents, instance.notes) == (("Dvořák",), ())


@pytest.mark.parametrize("name", ["¿qué?", "n°deux", "«Œuvre»", "Ægir Þór", "ÉLÈVE", "Miša", "5 €", "1ª 2ª 3ª", "“A”"])
def test_western_text_is_not_taken_for_another_code_page(name):
    assert quantalloc.read(saved("a.csv", f"agent,x\n{name},1\n", "cp1252")).agents == (name,)


def test_a_code_page_in_another_script_is_detected():
    names = ("Александра Иванова", "Дмитрий Смирнов", "Екатерина Кузнецова", "Михаил Соколов")
    path = saved("a.csv", "agent,x\n" + "".join(f"{name},1\n" for name in names), "cp1251")
    assert quantalloc.read(path).agents == names


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "the file is empty"),
        (b" \n,,\n", {}, "the file is empty"),
        (b"\x89PNG\0\0\0\r", {}, "not a text file"),
        ("agent,Zoë,Émile\n".encode() + b"A\xff,1,2\n", {}, "line 2: this is not utf-8"),
        (b"agent,x\nA,1\n", {"encoding": "klingon"}, "--encoding: 'klingon' is unknown"),
    ],
)
def test_unreadable_text(content, options, message):
    with refused(message):
        quantalloc.read(saved("a.csv", content), **options)


def test_missing_files_and_folders():
    with refused("none.csv: there is no such file"):
        quantalloc.read("none.csv")
    with refused("this is a folder"):
        quantalloc.read(".")


def test_a_huge_file_is_refused_unread():
    os.truncate(saved("a.csv", "agent,x\n"), 5_000_000_001)
    with refused("over the limit of 5,000,000,000"):
        quantalloc.read("a.csv")


@pytest.mark.parametrize(
    ("codec", "names"),
    [("cp1251", ["Ян Ким"]), ("cp1255", ["דן כץ"]), ("gb18030", ["王伟", "李娜"]), ("cp1253", ["Ζωή"])],
)
def test_a_guess_between_scripts_is_not_made(codec, names):
    path = saved("a.csv", "agent,x\n" + "".join(f"{name},1\n" for name in names), codec)
    with refused("a.csv: it is not Unicode, and its script is in doubt", "give --encoding") as caught:
        quantalloc.read(path)
    assert (caught.value.option, caught.value.file) == ("encoding", "a.csv")
    assert quantalloc.read(path, encoding=codec).agents == tuple(names)


def test_korean_names_are_detected():
    names = ("김민준", "이서연", "박지훈", "최수아", "정도윤")
    path = saved("a.csv", "agent,x\n" + "".join(f"{name},1\n" for name in names), "cp949")
    assert quantalloc.read(path).agents == names
