"""Writes the Parquet fixtures beside this script with pyarrow and pandas, to test the reader on others' files."""

import datetime as dt
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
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

# The rows that see another label are 1 and 2. Their sizes come in another order than the categories, and lack two.
frame = pd.DataFrame(
    {
        "x": [0.5, 1.5, 2.5, 3.5],
        "y": [0.5, 1.5, 2.5, 3.5],
        "size": pd.Categorical(["XL", "L", "S", None], ["S", "M", "L", "XL"], ordered=True),
        "label": list("aabb"),
    },
    index=pd.RangeIndex(1000, 1040, 10, name="id"),
)
frame.to_parquet(HERE / "frame.parquet", compression="brotli", row_group_size=2, write_statistics=False)

guessed = frame.drop(columns="size").assign(nothing=None).set_axis(pd.Index([7.5, 5.5, 9.5, 1.5], name="when"))
guessed.to_parquet(HERE / "indexed.parquet", compression=None, write_statistics=False, write_page_checksum=True)

decimals = {
    "close": [Decimal(f"1700000000.00000000{last}") for last in "1234"],
    "apart": [Decimal(f"170000000{last}.000000001") for last in "1234"],
}
columns = {name: pa.array(values, pa.decimal128(38, 9)) for name, values in decimals.items()}
pq.write_table(pa.table({**columns, "label": list("aabb")}), HERE / "decimals.parquet", write_statistics=False)


def write_parts(folder: str, required: pa.Table, optional: pa.Table, nulls: pa.Table) -> None:
    (HERE / folder).mkdir(exist_ok=True)
    required = required.cast(
        pa.schema([field.with_nullable(False) for field in required.schema], required.schema.metadata)
    )
    for name, table in {"required": required, "optional": optional, "nulls": nulls}.items():
        pq.write_table(table, HERE / folder / f"{name}.parquet", write_statistics=False)


def part(first: float, **columns: object) -> pa.Table:
    return pa.Table.from_pandas(pd.DataFrame({"x": [first, first + 1], "label": ["a", "b"], **columns}))


# One table in three parts, whose writers each chose the types that their own two rows need.
write_parts(
    "parts",
    part(
        0.0,
        y=[0.0, 1.0],
        kind=["a", "b"],
        size=pd.Categorical(["L", "S"], ["S", "M", "L"]),
        note=["p", "q"],
        count=np.array([1, -2], np.int8),
        price=[Decimal("1.5"), Decimal("-2.5")],
    ),
    part(
        2.0,
        y=[2.0, 3.0],
        kind=["a", "b"],
        size=pd.Categorical(["n199", None], [f"n{number}" for number in range(200)]),
        note=["r", None],
        count=pd.array([1000, None], "Int16"),
        price=[Decimal("-1000.5"), None],
    ),
    part(4.0, y=None, kind=None, size=None, note=np.nan, count=None, price=None),
)
tags = pa.array([[1, 2], []], pa.list_(pa.field("element", pa.int64(), nullable=False)))
pair = pa.struct([pa.field("a", pa.int64(), nullable=False), pa.field("b", pa.string(), nullable=False)])
write_parts(
    "nested-parts",
    part(0.0).append_column("tags", tags).append_column("pair", pa.array([(1, "p"), (2, "q")], pair)),
    part(2.0, tags=[[None, None], None], pair=[{"a": None, "b": "r"}, None]),
    part(4.0, tags=None, pair=None),
)


def write_small(name: str, columns: dict[str, object]) -> None:
    pq.write_table(pa.table(columns), HERE / f"{name}.parquet", row_group_size=3, write_statistics=False)


# The same four vectors in every kind of list, and then with faults.
rows, label = [[0, 0, 1], [1, 1, 1], [2, 2, 1], [3, 3, 1]], list("aabb")
singles = pa.list_(pa.float32())
write_small(
    "embeddings",
    {"id": [7, 3, 9, 4], "text": list("pqrs"), "embedding": pa.array(rows, singles), "label": label},
)
write_small(
    "vectors",
    {
        "half": pa.FixedSizeListArray.from_arrays(pa.array(np.array(rows, np.float16).ravel()), 3),
        "large": pa.array(rows, pa.large_list(pa.float64())),
        "bytes": pa.array(rows, pa.list_(pa.int8())),
        "long": pa.array([[2**63 + value for value in row] for row in rows], pa.list_(pa.uint64())),
        "holes": pa.array([None, [1, None, 1], [2, 2, float("nan")], [3, 0.1, 1]], singles),
        "ragged": pa.array([None, *rows[1:3], [3, 3]], singles),
        "empty": pa.array([[], *rows[1:]], singles),
        "embedding": pa.array([row[:2] for row in rows], singles),
        "label": label,
    },
)
write_small("beside", {"x": [3.5, 0.5, 2.5, 1.5], "embedding": pa.array(rows, singles), "label": label})
