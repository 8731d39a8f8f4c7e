#!/usr/bin/env python3
"""Writes the HDF5 files in this folder with the HDF5 library itself. Needs h5py."""
from pathlib import Path

import h5py
import numpy as np

# Type id: count, indices, values. tests/formats/opengm.rs states the energy they make.
FUNCTIONS = {
    16000: (3, [1, 2, 2, 2, 3, 0], [0.5, 1.5, 0, 10, 1, 11, 2, 12, 100]),
    16006: (1, [3, 3], [1, 7]),
    16033: (0, [], []),
    16011: (1, [2, 3, 3], [4, 9]),
    16005: (1, [3, 3], [2, 5]),
    16003: (1, [3, 4], [1.5, -2]),
    16001: (1, [2, 2, 3, 1, 4], [3, 8]),
    16002: (1, [2, 4], [0.25]),
    16004: (1, [4, 3], [3]),
    16007: (2, [2, 2, 3, 1, 4], [16, 32, 64, 128]),
    16008: (1, [2, 2, 4], [1000]),
}
FACTORS = [
    (0, 16000, 0), (1, 16000, 0, 1), (2, 16000), (0, 16006, 1, 2), (0, 16011, 1, 2),
    (0, 16005, 1, 2), (0, 16003, 1, 3), (0, 16001, 0, 2), (0, 16002, 0, 3), (0, 16004, 3, 2),
    (0, 16007, 0, 1), (1, 16007, 3), (0, 16008, 0, 3),
]


def write(group, integer, real, value_type, **storage):
    def put(name, numbers, dtype):
        group.create_dataset(name, data=np.array(numbers, dtype), **storage)

    slots = list(FUNCTIONS)
    counts = [n for kind in slots for n in (kind, FUNCTIONS[kind][0])]
    put("header", [2, 0, 4, len(FACTORS), len(slots), *counts, *value_type], integer)
    put("numbers-of-states", [2, 3, 3, 4], integer)
    records = [(index, slots.index(kind), len(scope), *scope) for index, kind, *scope in FACTORS]
    put("factors", [n for record in records for n in record], integer)
    for kind, (count, indices, values) in FUNCTIONS.items():
        if count:
            put(f"function-id-{kind}/indices", indices, integer)
            put(f"function-id-{kind}/values", values, real)


here = Path(__file__).parent
with h5py.File(here / "every-type.h5", "w", libver="earliest") as file:
    write(file.create_group("gm"), "<u8", "<f8", [1])
    file["states"] = np.array([1, 2, 0, 3], "<u8")
with h5py.File(here / "repacked.h5", "w", libver=("v110", "v110"), userblock_size=512) as file:
    write(file.create_group("chunked"), "<i4", "<f4", [0], compression="gzip", shuffle=True)
    write(file.create_group("big-endian"), ">u8", ">f8", [])
    write(file.create_group("floats"), "<f8", "<f8", [1])
    write(file.create_group("half-floats"), "<u8", "<f2", [])
