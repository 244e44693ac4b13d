"""One table in many spellings: a model that is fitted on one answers another rightly, or says why it may not."""

import subprocess
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import rectvis
from rectvis import _native

FORMATS = ["comma", "semicolon", "semicolon-comma", "tab", "tab-comma", "spaces", "arff", "parquet", "libsvm"]
ROWS = 24


@dataclass
class Spelling:
    """`columns` names the features and any of "label", "counter" and "note", in the order of the file."""

    format: str
    columns: list[str]
    header: bool
    base: int

    def frame(self, table):
        return table.assign(counter=np.arange(1, len(table) + 1), note="n")[self.columns]

    def write(self, table, path):
        frame = self.frame(table)
        features = [name for name in table if name != "label"]
        if self.format == "parquet":
            return frame.to_parquet(path)
        if self.format == "libsvm":
            pairs = (
                [f"{at + self.base}:{value}" for at, value in enumerate(row) if value] for row in table[features].values
            )
            return path.write_text(
                "".join(f"{label} {' '.join(row)}\n" for label, row in zip(table["label"], pairs, strict=True))
            )
        delimiter = {"semi": ";", "tab": "\t", "tab-": "\t", "spac": " "}.get(self.format[:4], ",")
        for name in features:
            # A whole number of thousands reads as a fraction under the other mark, and three decimals as thousands.
            cells = [f"{value:,}".removesuffix(".0") for value in frame[name]]
            swapped = [cell.translate(str.maketrans(",.", ".,")) for cell in cells]
            frame[name] = swapped if self.format.endswith("-comma") else [cell.replace(",", "") for cell in cells]
        text = frame.to_csv(sep=delimiter, index=False, header=self.header and self.format != "arff")
        if self.format == "arff":
            kinds = {"label": "{" + ",".join(map(str, sorted(set(table["label"])))) + "}", "note": "string"}
            declared = "".join(f"@attribute {name} {kinds.get(name, 'real')}\n" for name in self.columns)
            text = f"@relation r\n{declared}@data\n{text}"
        return path.write_text(text)

    @property
    def has_names(self):
        return self.format in ("arff", "parquet") or (self.header and self.format != "libsvm")


def spellings(rng, features, numeric_labels):
    """One for the training set, and one for the queries, which without names keep the order of the other."""
    formats = FORMATS if numeric_labels and "lat" not in features else FORMATS[:-1]
    columns = [*features, "label", *(name for name in ("counter", "note") if rng.random() < 0.3)]
    first, second = (Spelling(rng.choice(formats), [], rng.random() < 0.6, rng.integers(2)) for _ in range(2))
    is_sparse = "libsvm" in (first.format, second.format)
    first.columns = [*features, "label"] if is_sparse else rng.permutation(columns).tolist()
    if first.format == "libsvm":
        second.header, second.format = False, second.format.replace("arff", "comma").replace("parquet", "tab")
    kept = [first.columns, [name for name in first.columns if name != "label"]]
    kept.append([name for name in first.columns if name in features])
    second.columns = kept[2 if first.format == "libsvm" else rng.integers(3)]
    if first.has_names and second.has_names:
        second.columns = rng.permutation(second.columns).tolist()
    elif "counter" not in second.columns and rng.random() < 0.2:
        second.columns = ["counter", *second.columns]
    return first, second


def tables(rng):
    """A training set and queries, with values that both decimal marks can read."""
    is_sphere = rng.random() < 0.25
    features = ["lon", "lat"] if is_sphere else ["u", "v", "w"][: rng.integers(1, 4)]
    labels = np.array([7, 8, 9] if rng.random() < 0.5 else ["a", "b", "c"])
    values = rng.integers(1001, 80_000, (2 * ROWS, len(features))) / 1000
    if rng.random() < 0.6:
        values = values.round(2)
    if not is_sphere:
        values = np.where(rng.random(values.shape) < 0.3, rng.integers(1000, 9000, values.shape), values)
        values[:, 1:][rng.random(values[:, 1:].shape) < 0.1] = 0
    # The first row shows the decimal mark of the training set.
    values[0] = 0.125
    table = pd.DataFrame(values, columns=features).assign(label=labels[rng.integers(3, size=2 * ROWS)])
    return table[:ROWS], table[ROWS : ROWS + rng.choice([1, 3, ROWS])], features


def command(capfd, *arguments):
    status = _native.run_command(["rectvis", *map(str, arguments)])
    return status, *capfd.readouterr()


def in_python(model, queries):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return list(map(str, model.predict(queries))), bool(caught)
        except ValueError:
            return None, True


# What a message must speak of, if the answer is not the clean one.
CAUSES = ["--decimal", "--delimiter", "--base", "--features", "--header", "--no-header"]


@pytest.mark.parametrize("seeds", [range(start, start + 100) for start in range(0, 400, 100)], ids=str)
def test_any_spelling_gets_the_clean_answer_or_a_message_that_names_the_cause(seeds, tmp_path, capfd):
    rows, asked, path, clean_runs = tmp_path / "rows", tmp_path / "queries", tmp_path / "model", 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        training, queries, features = tables(rng)
        first, second = spellings(rng, features, training["label"].dtype.kind == "i")
        options = {"metric": "great-circle"} if "lat" in features else {"scale": "minmax"} if seed % 2 else {}
        clean = list(map(str, rectvis.Classifier(training[features], training["label"], **options).predict(queries)))

        first.write(training, rows)
        if (
            second.format == "tab-comma"
            and not first.format.endswith("-comma")
            and (queries[features] % 1 == 0).all(axis=None)
        ):
            # Such a file is also a sound one with decimal points, and nothing speaks against reading it so.
            second.format = "tab"
        second.write(queries, asked)
        named = [name for name in first.columns if name in features] if first.has_names else features[::-1]
        spelled = {name: name if first.has_names else str(at + 1) for at, name in enumerate(first.columns)}
        if second.format == "libsvm" and not first.has_names:
            named = features
        flags = [f"--{key}={value}" for key, value in options.items()]
        if first.format != "libsvm":
            flags += ["--features", ",".join(map(spelled.get, named)), "--label", spelled["label"]]
        assert command(capfd, "fit", rows, "-o", path, *flags)[0] == 0, (seed, first)

        status, out, err = command(capfd, "predict", path, asked)
        found = [line[-1] for line in out.splitlines()[-len(queries) :]]
        # Where all cells read both ways and the file is like the model's, a note is all that can be said.
        complaints = [line for line in err.splitlines() if line.startswith(("warning", "error")) or "--decimal" in line]
        is_told = any(cause in line for line in complaints for cause in CAUSES)
        assert (status == 0 and found == clean) or is_told, (seed, first, second, err)
        clean_runs += found == clean

        frame = second.frame(queries) if second.format != "libsvm" else queries[features]
        if not second.has_names:
            frame = frame.set_axis(range(frame.shape[1]), axis=1)
        answers, is_warned = in_python(rectvis.Classifier.load(path), frame)
        assert answers == clean or (is_warned and is_told), (seed, first, second)
        if not any(flag in err for flag in ("--decimal", "--delimiter", "--base", "header")):
            assert answers == (found if status == 0 else None), (seed, first, second, err)
    assert clean_runs >= 0.85 * len(seeds)


def test_the_command_and_python_agree_on_features_given_out_of_order(tmp_path):
    (tmp_path / "rows").write_text("0,5,a\n5,0,b\n")

    def run(*arguments, text=None):
        arguments = [sys.executable, "-m", "rectvis", *arguments]
        return subprocess.run(arguments, cwd=tmp_path, input=text, text=True, capture_output=True, check=True).stdout

    run("fit", "rows", "--features", "2,1", "--label", "3", "-o", "model")
    assert run("predict", "model", "-", text="0,5\n") == "0,5,a\n"
    with pytest.warns(UserWarning, match="columns 2, 1 of the training table"):
        assert rectvis.Classifier.load(tmp_path / "model").predict([[0, 5]]).tolist() == ["a"]
