"""Against mbpoll, which is libmodbus, and against bytes that are written out."""

import asyncio
import os
import shutil
import subprocess

import pytest
from pymodbus.simulator import DataType, SimData, SimDevice

from dr_compiler.live.drivers import connect
from dr_compiler.live.simulated.modbus import ModbusServer
from dr_compiler.spec.sections.links.registers import Cell
from tests.live.drivers.modbus.peers import site

needs_mbpoll = pytest.mark.skipif(
    not shutil.which("mbpoll") and "DRC_NEEDS_MBPOLL" not in os.environ, reason="no mbpoll"
)
LOW = {"word_order": "low_first"}


@pytest.fixture
def server(closing):
    def bits(on):
        return [SimData(0, values=[n == on for n in range(32)], datatype=DataType.BITS)]

    def words(first):
        return [SimData(0, values=list(range(first, first + 32)), datatype=DataType.REGISTERS)]

    return closing(ModbusServer(SimDevice(1, (bits(3), bits(19), words(100), words(200)))))


def mbpoll(server, kind, register, *values):
    """It counts from zero with -0, and has the low word first unless it is given -B."""
    own = ["-1", "-0", "-o", "10", "-p", str(server.port), "-r", str(register), "-t", *kind.split()]
    arguments = ["mbpoll", *own, "127.0.0.1", "--", *map(str, values)]
    text = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    return None if values else float(text.partition(f"[{register}]:")[2].split()[0])


def through_drc(server, keys, number=None):
    async def exchange():
        key = "meter" if number is None else "import_limit"
        release = {} if number is None else {"release": 0}
        spec = site(server.address, **{key: {"unit": "kW", **release, **keys}})
        driver, point = connect(spec)["modbus"], getattr(spec.links.modbus, key)
        try:
            if number is not None:
                await driver.write("inverter", point, number)
            return await driver.read("inverter", point)
        finally:
            driver.close()

    return asyncio.run(exchange())


@needs_mbpoll
@pytest.mark.parametrize(
    ("kind", "keys", "one", "other"),
    [
        ("4", {}, 54321, 12345),
        ("4:int -B", {"format": "int32"}, -123456789, 70000),
        ("4:int", {"format": "int32", **LOW}, 123456789, -70000),
        ("4:int -B", {"format": "uint32"}, 123456789, 70000),
        ("4:float -B", {"format": "float32"}, -1234.5, 0.15625),
        ("4:float", {"format": "float32", **LOW}, 1234.5, -0.15625),
        ("0", {"table": "coil"}, 1, 0),
    ],
)
def test_each_reads_what_the_other_wrote(server, kind, keys, one, other):
    mbpoll(server, kind, 10, one)
    assert through_drc(server, {"register": 10, **keys}) == one
    through_drc(server, {"register": 10, **keys}, other)
    assert mbpoll(server, kind, 10) == other


@needs_mbpoll
@pytest.mark.parametrize(
    ("kind", "table", "register", "number"),
    [
        ("3", "input", 5, 205),
        ("1", "discrete", 19, 1),
        ("1", "discrete", 3, 0),
        ("0", "coil", 3, 1),
    ],
)
def test_the_tables_are_apart(server, kind, table, register, number):
    ours = through_drc(server, {"register": register, "table": table})
    assert ours == mbpoll(server, kind, register) == number


@pytest.mark.parametrize(
    ("keys", "number", "words"),
    [
        ({"format": "int16"}, -2, [0xFFFE]),
        ({"byte_order": "low_first"}, 0x1234, [0x3412]),
        ({"format": "uint32", "byte_order": "low_first"}, 0xA1B2C3D4, [0xB2A1, 0xD4C3]),
        ({"format": "uint32", "byte_order": "low_first", **LOW}, 0xA1B2C3D4, [0xD4C3, 0xB2A1]),
        ({"format": "int64"}, -2, [0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE]),
        ({"format": "uint64", **LOW}, 0x0001000200030004, [4, 3, 2, 1]),
        ({"format": "float64"}, -2.5, [0xC004, 0, 0, 0]),
        ({"format": "int16", "bit": 15}, 1, [0x8000]),
        ({"format": "uint32", "bit": 17}, 1, [2, 0]),
    ],
)
def test_the_words_of_a_number(keys, number, words):
    cell = Cell("holding", 0, **keys)
    assert (cell.encode(number, [0] * len(words)), cell.decode(words)) == (words, number)


@pytest.mark.parametrize(
    ("keys", "number"),
    [
        ({}, 65535.6),
        ({}, -0.6),
        ({"format": "int16"}, 32768),
        ({"format": "int32"}, -(2**31) - 1),
        ({"format": "float32"}, 1e39),
        ({"format": "float64"}, float("nan")),
        ({"bit": 0}, 2),
    ],
)
def test_a_number_that_does_not_fit(keys, number):
    with pytest.raises(ValueError, match="does not fit"):
        Cell("holding", 0, **keys).nearest(number)
