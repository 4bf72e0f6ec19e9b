"""Summaries are known by their build and their numbers: none is kept in silence, and no piece is dropped."""

import io
import re
from dataclasses import dataclass

import numpy as np
import pytest

from onesided.base.errors import InputError, collect_warnings
from onesided.data.files import read_table

pytestmark = pytest.mark.filterwarnings("error")

STATISTICS = {
    "mean": np.mean,
    "sd": lambda values: np.std(values, ddof=1),
    "cv": lambda values: 100 * np.std(values, ddof=1) / np.mean(values),
    "sum": np.sum,
    "count": len,
    "min": np.min,
    "max": np.max,
    "median": np.median,
    "unknown": lambda values: np.mean(values) - 1.9 * np.std(values),
}
ALPHABETS = ["abcdefghiklmnoprstuvz", "абвгдежзиклмнопрст", "αβγδεζηθλμνξπρσ", "平均値標準偏差計最大小"]


@dataclass
class Case:
    text: str
    options: dict
    pieces: list
    summaries: set
    design: dict


def made_up(rng, taken):
    letters = list(ALPHABETS[rng.integers(4)])
    while (word := "".join(rng.choice(letters, rng.integers(1, 9)))) in taken or word in (
        "na",
        "nan",
        "nat",
        "nil",
        "none",
    ):
        pass
    taken.add(word)
    return word


def random_case(seed, summarised=True):
    """Return simulated pieces in lots and years, some with odd names, among summaries with made-up labels."""
    rng, taken = np.random.default_rng(seed), set()
    design = {
        "under": rng.choice(
            ["table", "year", "lot", "years at the end", "top"], p=[0.3, 0.35, 0.15, 0.1, 0.1]
        ),
        "column": rng.choice(["year", "lot", "piece"]),
        "blank": rng.random() < 0.5,
        "gap": rng.random() < 0.2,
        "lots": rng.choice(["codes", "numbers", "words"]),
        "odd": rng.random() < 0.5,
        "decimals": rng.integers(3),
        "extra": rng.integers(3),
        "statistics": list(rng.choice(list(STATISTICS), rng.integers(1, 5), replace=False)),
    }
    if design["statistics"] == ["unknown"]:
        design["statistics"].insert(0, "mean")
    words = {name: made_up(rng, taken) for name in design["statistics"]}
    level, skewed = rng.choice([8, 45, 7000]), rng.random() < 0.3
    lines, pieces, summaries = ["year,lot,piece,mor"], [], set()

    def sum_up(values, **labels):
        if design["gap"] and summarised:
            lines.append("")
        for name in design["statistics"] if summarised else ():
            row = {"year": "", "lot": "", "piece": ""} | ({} if design["blank"] else labels)
            named = f" {labels['year']}" if design["under"] == "years at the end" else ""
            row[design["column"]] = words[name] + (
                "" if row["year"] and design["column"] != "year" else named
            )
            value = f"{STATISTICS[name](values):.{design['decimals'] + design['extra']}f}"
            lines.append(",".join([*map(str, row.values()), value]))
            summaries.add(len(lines))

    years = {}
    for year in range(2010, 2010 + rng.integers(1, 5)):
        years[year] = {}
        for _ in range(rng.integers(2, 7)):
            number = sum(map(len, years.values())) + 1
            lot = {"codes": f"L{number}", "numbers": number, "words": made_up(rng, taken)}[design["lots"]]
            noise = 0.05 * rng.normal() + 0.15 * rng.normal(size=rng.integers(4, 10))
            years[year][lot] = (level * (np.exp(4 * noise) if skewed else 1 + noise)).round(
                design["decimals"]
            )
    everything = {year: np.concatenate(list(lots.values())) for year, lots in years.items()}
    if design["under"] == "top":
        sum_up(np.concatenate(list(everything.values())), year=2010)
    for year, lots in years.items():
        for lot, values in lots.items():
            for value in values:
                pieces.append(value)
                name = len(pieces)
                if design["odd"] and rng.random() < 0.05:
                    name = rng.choice(["", f"{name}b", f"R{name}", made_up(rng, taken)])
                lines.append(f"{year},{lot},{name},{value:.{design['decimals']}f}")
            if design["under"] == "lot":
                sum_up(values, year=year, lot=lot)
        if design["under"] == "year":
            sum_up(everything[year], year=year)
    if design["under"] == "table":
        sum_up(pieces, year=year)
    for year in years if design["under"] == "years at the end" else ():
        sum_up(everything[year], year=year)
    options = [{"numbers": "mor", "labels": "year", "ids": "lot"}, {"numbers": "mor"}, {}][rng.integers(3)]
    return Case("\n".join(lines) + "\n", options, pieces, summaries, design)


def outcome(case):
    """Return the lines that were left out, those named in a doubt, and the values if they were read."""
    dropped, doubted, values = set(), set(), None
    with collect_warnings() as warnings:
        try:
            values = (
                read_table(io.StringIO(case.text), **case.options, decimal=".")["mor"].astype(float).tolist()
            )
        except InputError as error:
            assert error.code == "possible-summaries", error
            doubted = set(error.message.options[0].value)
    for note in (warning.note for warning in warnings):
        if note.code == "possible-summaries":
            doubted |= set(note.options[0].value)
        elif note.code == "rows-left-out":
            listed = re.findall(r"line (\d+) \(", note) + re.findall(r"\d+", note.partition(" and lines ")[2])
            dropped |= set(map(int, listed))
    return dropped, doubted, values


def test_random_summaries_are_never_kept_in_silence_and_no_piece_is_dropped():
    cases, clean = [random_case(seed) for seed in range(60)], 0
    for case in cases:
        dropped, doubted, values = outcome(case)
        assert dropped <= case.summaries, case.text
        assert values is None or case.summaries <= dropped | doubted, case.text
        clean += values == case.pieces
    assert clean >= 0.75 * len(cases)


def test_random_tables_without_summaries_lose_nothing():
    for seed in range(25):
        case = random_case(seed, summarised=False)
        dropped, doubted, values = outcome(case)
        assert not dropped and values in (case.pieces, None)
        assert case.design["odd"] or not doubted


@pytest.mark.parametrize("size", [10, 40, 300])
@pytest.mark.parametrize("empty", [["lot"], ["piece"], ["lot", "piece"]])
@pytest.mark.parametrize("total", [False, True])
def test_a_weak_year_in_which_a_column_was_not_kept_loses_no_piece(size, empty, total):
    """Its values lie about the earlier 5th percentile, and have one more decimal."""
    rng = np.random.default_rng(size)
    values = [*rng.normal(48, 7, 300).round(1), *rng.normal(36, 5, size).round(2)]
    lines = ["year,lot,piece,mor"]
    for k, value in enumerate(values):
        cells = {"year": 2019 + (k >= 300), "lot": f"L{k // 10}", "piece": k, "mor": value}
        lines.append(",".join(map(str, (cells | dict.fromkeys(empty, "") if k >= 300 else cells).values())))
    lines += [f"Mean,,,{np.mean(values):.3f}"] * total
    with collect_warnings():
        table = read_table(io.BytesIO("\n".join(lines).encode()), numbers="mor", labels="year")
    assert table["mor"].tolist() == values
