"""Writes the Parquet fixtures beside this script with pyarrow, to test the reader on another writer's files."""

import datetime as dt
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

HERE = Path(__file__).parent

# Every column but the label rises over five rows, of which the second has no label.
types = pa.table(
    {
        "i8": pa.array([-2, -1, 0, 1, 2], pa.int8()),
        "u32": pa.array([1, 2, 2**31, 2**31 + 1, 2**32 - 1], pa.uint32()),
        "i64": pa.array([2**53 + step for step in range(5)]),
        "u64": pa.array([0, 1, 2**63, 2**64 - 2, 2**64 - 1], pa.uint64()),
        "f16": pa.array(np.array([-1, 0, 0.5, 1, 2], np.float16)),
        "f32": pa.array([0.1, 0.2, 0.3, 0.4, 0.5], pa.float32()),
        "decimal": pa.array([Decimal(text) for text in ("-1.50", "-0.05", "0.00", "0.05", "12.30")]),
        "day": pa.array([dt.date(1969, 12, 30) + dt.timedelta(step) for step in range(5)]),
        "moment": pa.array([1_700_000_000 * 10**9 + step for step in range(5)], pa.timestamp("ns", "UTC")),
        "text": ["00501", "00502", "00503", "00504", "00505"],
        "label": pa.array(["a", None, "a", "b", "b"]).dictionary_encode(),
    }
)
pq.write_table(types, HERE / "types.parquet", row_group_size=3, compression="zstd", write_statistics=False)

nested = pa.table(
    {
        "tags": [["p"], [], None, ["q", None, "r"], ["s"]],
        "x": [0.0, 1.0, 2.0, 3.0, 4.0],
        "y": [0.0, float("nan"), 2.0, 3.0, 4.0],
        "label": [True, True, True, False, False],
    },
    metadata={"origin": "fixture"},
)
pq.write_table(nested, HERE / "nested.parquet", compression="gzip", write_statistics=False)
