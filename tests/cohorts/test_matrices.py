"""Matrices as people save them, and the folders that hold them."""

import numpy as np
import pytest

from coupleflow.cohorts.cohort import load_cohort
from coupleflow.cohorts.matrices import in_order
from coupleflow.cohorts.matrix_text import read_matrix
from coupleflow.cohorts.settings import CohortSettings
from coupleflow.errors import InputError

NAMES = ["Frontal L", "Frontal R", "Insula-ä", "V1", "V2"]
_HALF = np.triu(np.random.default_rng(0).uniform(-1, 1, (5, 5)).round(3), 1)
TRUTH = _HALF + _HALF.T
LOWER, EYE = np.tri(5, k=-1, dtype=bool), np.eye(5, dtype=bool)


def cells(values=TRUTH, gap=None, gaps=EYE):
    rows = [[f"{weight:g}" for weight in row] for row in values]
    return rows if gap is None else np.where(gaps, gap, rows).tolist()


def text(rows, delimiter="\t", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def labelled(rows, names=NAMES, corner=("",)):
    return [[*corner, *names]] + [[name, *row] for name, row in zip(names, rows, strict=True)]


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def quoted(rows):
    return [[f'"{cell}"' for cell in row] for row in rows]


TURNED = [3, 0, 4, 2, 1]
SHUFFLED = [NAMES[at] for at in TURNED]
FORMS = {
    "plain": text(cells()),
    "csv": text(cells(), ","),
    "spaces after commas": text(cells(), ", "),
    "MATLAB's ascii": "".join(
        "".join(f"  {weight: .7e}" for weight in row) + "\n" for row in TRUTH
    ),
    "Windows": text(cells(), end="\r\n") + "\r\n\r\n",
    "old Mac": text(cells(), end="\r"),
    "ending in a delimiter": text(cells(), ",", ",\n"),
    "header": text([NAMES, *cells()]),
    "header ending in a delimiter": text([NAMES, *cells()], "\t", "\t\n"),
    "NumPy's header": "# " + text([NAMES, *cells()], ","),
    "names beside": text(labelled(cells())[1:]),
    "both": text(labelled(cells())),
    "corner": text(labelled(cells(), corner=["region"]), ","),
    "R": text(labelled(cells(), [f'"{name}"' for name in NAMES], ()), " "),
    "R without names": text([[f"V{n}" for n in "12345"], *labelled(cells(), [*"12345"])[1:]]),
    "pandas": text(labelled(cells(), [*"01234"]), ","),
    "pandas without index": text([[*"01234"], *cells()], ","),
    "pandas without header": text(labelled(cells(), [*"01234"])[1:], ","),
    "pandas with columns": text([["", *NAMES], *labelled(cells(), [*"01234"])[1:]], ","),
    "decimal commas": text(commas(cells())),
    "German Excel": "sep=;\n" + text(labelled(commas(cells())), ";", "\r\n") + ";;;;;\r\n",
    "quoted decimal commas": text(quoted(commas(cells())), ","),
    "decimal commas and spaces": text(commas(cells()), " "),
    "typographic minus": text(cells()).replace("-", "−"),
    **{
        f"diagonal {gap}": text(cells(gap=gap))
        for gap in ("NaN", "Inf", "-inf", "n/a", "NA", "", "1")
    },
    **{f"upper, {gap}": text(cells(gap=gap, gaps=LOWER | EYE)) for gap in ("0", "nan", "")},
    **{f"lower, {gap}": text(cells(gap=gap, gaps=~LOWER), ",") for gap in ("0", "nan", "")},
    "lower with tabs": text(cells(gap="", gaps=~LOWER)),
    "upper with names": text(labelled(cells(gap="", gaps=LOWER | EYE))),
    "upper under a header": text([NAMES, *cells(gap="", gaps=LOWER | EYE)]),
    "lower with names": text(labelled(cells(gap="", gaps=~LOWER)), ","),
    "ragged lower": text([row[: at + 1] for at, row in enumerate(cells(gap="1"))]),
    "ragged lower with names": text(labelled([row[:at] for at, row in enumerate(cells())])),
    "ragged upper": text([row[at:] for at, row in enumerate(cells(gap="1"))]),
    "another order": text(labelled(cells(TRUTH[np.ix_(TURNED, TURNED)]), SHUFFLED)),
    "only the rows in another order": text(
        [["", *NAMES], *labelled(cells(TRUTH[TURNED]), SHUFFLED)[1:]]
    ),
    "other capitals": text(
        [[name.upper() for name in SHUFFLED], *cells(TRUTH[np.ix_(TURNED, TURNED)])]
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_usual_form_gives_the_same_matrix(tmp_path, form, encoding):
    (path := tmp_path / "a.tsv").write_bytes(FORMS[form].encode(encoding))
    np.testing.assert_allclose(in_order(path, read_matrix(path), NAMES, ""), TRUTH)


def test_an_atlass_codes_are_names(tmp_path):
    codes = ["2001", "2002", "2101", "2102", "7"]
    rows = cells(TRUTH[np.ix_(TURNED, TURNED)])
    for form in (
        [[codes[at] for at in TURNED], *rows],
        labelled(rows, [codes[at] for at in TURNED]),
    ):
        (path := tmp_path / "a.tsv").write_text(text(form))
        np.testing.assert_allclose(in_order(path, read_matrix(path), codes, ""), TRUTH)


def test_counts_are_not_taken_for_names(tmp_path):
    counts = np.abs(np.subtract.outer(range(5), range(5)))
    (path := tmp_path / "a.tsv").write_text(text(cells(counts)))
    np.testing.assert_array_equal(read_matrix(path).values, counts)


@pytest.mark.parametrize("array", [np.where(EYE, np.inf, TRUTH), np.triu(TRUTH)[None].astype("f4")])
def test_arrays_are_read(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_allclose(read_matrix(tmp_path / "a.npy").values, TRUTH, rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(cells(TRUTH + 0.01 * LOWER)), "not symmetric"),
        (text(cells(_HALF - _HALF.T)), "not symmetric"),
        (text(cells(TRUTH[:3])), "3 rows and 5 columns"),
        (text(cells(TRUTH[:4])), "4 rows and 5 columns"),
        (text(cells(TRUTH[:, :4])), "5 rows and 4 columns"),
        (text(labelled(cells(gap="nan", gaps=TRUTH[1, 3] == TRUTH))), "Frontal R and V1"),
        (text(cells(gap="x", gaps=TRUTH[1, 3] == TRUTH)), "row 2, holds 'x'"),
        (text(cells(0 * TRUTH)), "same value"),
        (text([[*"abcda"], *cells()]), "names a twice"),
        (text([["", *"abcde"], *labelled(cells())[1:]]), "other names"),
        (text([[*"abcde"], *cells()]), "nodes 'a', 'b'"),
        (text(cells(TRUTH[:4, :4])), "4 nodes, but nodes.tsv has 5"),
        ("", "holds no matrix"),
        (np.zeros((2, 5, 5)), "shape"),
        (TRUTH * 1j, "complex"),
        (np.array([[{}] * 5] * 5), "cannot be read"),
    ],
)
def test_a_fault_names_its_file_and_cause(tmp_path, content, cause):
    path = tmp_path / ("odd.tsv" if isinstance(content, str) else "odd.npy")
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    with pytest.raises(InputError, match=rf"odd\..*{cause}"):
        in_order(path, read_matrix(path), NAMES, "nodes.tsv")


def cohort_of(root, files, **settings):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content, encoding="utf-8")
    return load_cohort("study", CohortSettings(matrices=str(root), **settings))


def test_matrices_are_found_anywhere_and_sorted_into_recordings(tmp_path):
    files = {
        f"sub-{who}/ses-{session}/a/b/sub-{who}_meas-{measure}_desc-{band}_relmat.csv": FORMS[
            "both"
        ]
        for who in "12"
        for session in "ab"
        for measure, band in (("aec", "alpha"), ("aec", "low_beta"), ("pli", "low_beta"))
    }
    files |= {"sub-1/._sub-1_meas-aec_relmat.csv": "", "sub-1/sub-1_meas-aec_relmat.json": "{}"}
    cohort = cohort_of(tmp_path, files, session="b", description="low_beta")
    assert [recording.name for recording in cohort.recordings] == ["sub-1_ses-b", "sub-2_ses-b"]
    assert cohort.layout.kinds == ("meas-aec_desc-low_beta", "meas-pli_desc-low_beta")
    assert (cohort.layout.nodes, cohort.layout.faults) == (tuple(NAMES), ())
    with pytest.raises(InputError, match=r"has no wpli\. Choose from aec, pli"):
        cohort_of(tmp_path, {}, measure="wpli")


def files_of(*contents):
    return {
        f"sub-{number}/sub-{number}_meas-a_relmat.tsv": content
        for number, content in enumerate(contents)
    }


def nodes(scale=1):
    rows = (f"{name};{scale * 20 * at},125;0;1" for at, name in enumerate(SHUFFLED))
    return {"nodes.tsv": "Name;X;Y;Z\n" + "\n".join(rows)}


def test_the_table_of_nodes_gives_the_order_and_the_positions(tmp_path):
    layout = cohort_of(tmp_path, files_of(FORMS["both"], FORMS["plain"]) | nodes()).layout
    assert (layout.nodes, layout.faults) == (tuple(SHUFFLED), ())
    assert layout.position_mm[1] == (20.125, 0, 1)


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        (
            files_of(text(cells(TRUTH[:4, :4])), *[FORMS["plain"]] * 2),
            "sub-0_meas-a_relmat.tsv has 4",
        ),
        (files_of(FORMS["both"], FORMS["another order"], FORMS["plain"]), "has no names"),
        (
            files_of(FORMS["both"]) | {"sub-7/sub-7_meas-b_relmat.tsv": FORMS["both"]},
            "no matrix of",
        ),
        (files_of(FORMS["both"]) | nodes(0), "MNI millimetres"),
    ],
)
def test_a_cohort_that_does_not_fit_together_says_where(tmp_path, files, fault):
    assert fault in cohort_of(tmp_path, files).layout.faults[0]
