import numpy as np
import pytest

from probmodels.errors import InputError
from probmodels.io.tables import read_grid, read_table

# Mean 33.157, standard deviation 2.959, CoV 8.92%, sum 232.1.
CORES = [31.4, 35.9, 29.2, 33.0, 37.6, 30.8, 34.2]
LABELLED = "core,f\n" + "".join(f"K{i},{v}\n" for i, v in enumerate(CORES, 1))
NUMBERED = LABELLED.replace("K", "")
NAMED = "core,f\n" + "".join(f"{n},{v}\n" for n, v in zip("NESWABC", CORES, strict=True))
BARE = "f\n" + "".join(f"{v}\n" for v in CORES)
WIDER = LABELLED.replace("\n", ",\n")


@pytest.fixture
def read(tmp_path):
    def read(text, reader=read_table):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return reader(tmp_path / "t.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        LABELLED + "Moyenne,33.2\nÉcart-type,3.0",
        (LABELLED + "Mittelwert,33.16\nStandardabweichung,2.96").replace(",", ";").replace(".", ","),
        LABELLED + "Среднее,33.2",
        LABELLED + "Media,33",
        LABELLED + "No. of tests,7\nS.D.,3.0\nC.V. (%),8.9",
        LABELLED + "Mean,33.16\nStd. dev.,2.96\nfck,27.3",
        LABELLED + "5% fractile,27.3\nGemiddelde,33.16\nSpreiding,2.96\nVariatie,8.9%",
        LABELLED + "Kleinst,29.2\nGrößt,37.6\nMitte,33.0\nAnzahl,7\nGeprüft: Labor 2,",
        LABELLED + ",\n,33.16\n,2.74",
        LABELLED + ",33.16,Medel\n,2.96,Avvikelse",
        WIDER + ",33.16,Medel\n,2.96,Avvikelse",
        LABELLED.replace(",", "  ") + "Valor medio  33.2\nDesviación típica  3.0",
        NUMBERED + "Keskiarvo,33.2",
        NUMBERED + ",232.1",
        NAMED + "Průměr,33.2\nOdchylka,3.0\nfck,27.3",
        BARE + "\n33.2",
        BARE + "33.157\n2.959",
        BARE + "232.1",
        BARE + "33.157",
        NAMED + "Průměr,33.16",
        LABELLED + "Mini,29.2\nMaxi,37.6",
        LABELLED + "Résultats,\nMoyenne,33.2\nÉcart,3.0\nfck,27.3",
        "," + BARE.replace("\n", "\n,")[:-1] + "평균,33.2",
    ],
)  # fmt: skip
def test_a_summary_is_known_by_its_values(read, text):
    table = read(text)
    assert list(table.numbers("f")) == CORES
    assert "Skipped as a summary" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("text", "more"),
    [
        (LABELLED + "K8,33.2", [33.2]),
        (LABELLED + "K8,33.2\nK9,3.0", [33.2, 3]),
        (LABELLED + "\nK8,33.2", [33.2]),
        (LABELLED + "Extra,37.6", [37.6]),
        (LABELLED + "Extra,35.1\nMoyenne,33.4\nÉcart,2.8", [35.1]),
        (NUMBERED + "8,33.2", [33.2]),
        (NAMED + "D,33.2", [33.2]),
        (BARE + "33.2", [33.2]),
        (BARE + "\n29.2\n37.6\n33.0\n7", [29.2, 37.6, 33, 7]),
        (BARE + "\n33.2\n30.1\n36.3", [33.2, 30.1, 36.3]),
    ],
)
def test_a_reading_that_equals_a_statistic_is_kept(read, text, more):
    assert list(read(text).numbers("f")) == CORES + more


@pytest.mark.parametrize(
    "text", [NAMED + "Průměr,33.2", LABELLED + "fck,27.3", LABELLED + "X,37.6"]
)
def test_a_doubtful_last_row_is_kept_and_pointed_out(read, text):
    table = read(text)
    assert len(table) == 8 and "may be a summary" in table.notes[0]


def test_each_groups_summary_is_skipped(read):
    table = read("id,f\nA1,30\nA2,34\nA3,35\nŚrednia,33\nB1,41\nB2,47\nB3,44\nŚrednia,44\n")
    assert list(table.numbers("f")) == [30, 34, 35, 41, 47, 44]
    assert table.row(3) == 6 and "(Średnia): rows 5, 9" in table.notes[0]


def test_a_closing_row_of_sums_and_means(read):
    table = read("id,m,f\nA1,2.5,30.5\nA2,1.5,34.0\nA3,4.0,35.1\nGesamt,8.0,33.2")
    assert len(table) == 3
    grid = read(",1,2\n1,5.5,3.1\n2,1.2,9.4\n3,4.4,6.1\nmoy.,3.7,6.2", read_grid)
    assert grid.value.size == 6


@pytest.mark.parametrize("labels", [("Moyenne,", "Écart,"), (",", ",")])
def test_a_long_tables_summary(read, labels):
    values = np.random.default_rng(0).normal(50, 4, 20_001).round(2)
    rows = "".join(f"{i},{v}\n" for i, v in enumerate(values))
    table = read(f"i,f\n{rows}{labels[0]}{values.mean():.3f}\n{labels[1]}{values.std(ddof=1):.3f}")
    assert np.array_equal(table.numbers("f"), values)


def test_a_long_row_that_is_no_summary_is_refused(read):
    with pytest.raises(InputError, match="row 9 has 3 cells"):
        read(LABELLED + "K8,33,2")


def test_no_random_reading_is_dropped():
    rng, noted = np.random.default_rng(3), 0
    for _ in range(100):
        values = rng.lognormal(rng.uniform(0, 5), rng.uniform(0.05, 1), rng.integers(3, 30))
        values = values.round(rng.integers(0, 3))
        table = read_table([["v"], *([str(value)] for value in values)])
        assert len(table) == len(values)
        noted += any("summary" in note for note in table.notes)
    assert noted <= 2
