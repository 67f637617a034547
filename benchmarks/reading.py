"""The time to read a record, against one a tenth its length."""

import tempfile
import timeit
from pathlib import Path

import numpy as np

from emtlab import read_record
from emtlab.records.record import Channel, Record
from emtlab.records.writing import cff_file, comtrade_files, csv_file

SAMPLES = 50_000, 500_000


def seconds(kind: str, samples: int) -> float:
    t_s = np.arange(samples) / 4000
    record = Record("bench", t_s, [Channel(f"V{k}", "kV", np.sin(314 * t_s + k)) for k in range(6)], [], 50)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / ("r.csv" if kind == "CSV" else "r.cff")
        binary = kind == "BINARY"
        content = (
            csv_file(record) if kind == "CSV" else cff_file(*comtrade_files(record, {}, False, 2013, binary), binary)
        )
        path.write_bytes(content)
        return min(timeit.repeat(lambda: read_record(path), number=1, repeat=3))


if __name__ == "__main__":
    for kind in "BINARY", "ASCII", "CSV":
        short_s, long_s = (seconds(kind, samples) for samples in SAMPLES)
        print(f"{kind}: {short_s:.3f} s and {long_s:.3f} s. Ratio: {long_s / short_s:.1f}")
