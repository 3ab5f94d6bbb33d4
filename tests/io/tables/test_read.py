import io
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import issp_ocean as issp
from tests.helpers import intervals

CLEAN = "name,lower,upper\nKöln,18,19\nB 2,1170,1200\nC,22,22\n"
EXPECTED = issp.Problem([18, 1170, 22], [19, 1200, 22], 50, ["Köln", "B 2", "C"])


@pytest.fixture
def read(tmp_path):
    def read(content, target=50, **options):
        path = tmp_path / "in.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return issp.read_problem(path, target, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(codec)
            for codec in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
        ),
        *(CLEAN.replace(",", delimiter) for delimiter in [";", "\t", "|", " , ", "   "]),
        *(CLEAN.replace("\n", ending) for ending in ["\r\n", "\r", "\n\n", ",,\n", "\n,,\n"]),
        CLEAN.replace(",", " ").replace("B 2", '"B 2"'),
        "sep=:\n" + CLEAN.replace(",", ":"),
        "Fleet, 2024; from min to max\n\n" + CLEAN,
        '# lower, upper in MW; 5" pipes\n' + CLEAN + '# the end, "really\n',
        "# " + CLEAN,
        CLEAN.replace("name,lower,upper", "NAME,Min,MAX"),
        CLEAN.replace("name,lower,upper", "GEN UID,PMin MW,PMax MW\n,[MW],[MW]"),
        CLEAN.replace("name,lower,upper", "id,lowerBound (kg),upper_bound"),
        CLEAN.replace("name,lower,upper\n", ""),
        CLEAN.replace("C,", "name,lower,upper\nC,"),
        CLEAN.replace("22,22", "22.0,2.2e1").replace("1170", '"1,170"'),
        "max,Min Up Time,name,min\n19,1,Köln,18\n1200,2,B 2,1170\n22,3,C,22\n",
        "name;lower;upper\nKöln;18,0;19\nB 2;1.170;1 200,00\nC;22;+22\n",
        "name;lower;upper\nKöln;18;19\nB 2;1'170;1\u00a0200\nC;22;22.000000000000004\n",
        '{"names": ["Köln", "B 2", "C"], "Lower": [18, 1170, 22], "upper": [19, 1.2e3, "22"]}',
        '[{"name": "Köln", "min": 18, "max": 19}, {"name": "B 2", "min": 1170, "max": 1200},'
        ' {"max": 22, "min": 22, "name": "C", "cost": 1}]',
        '{"intervals": [["Köln", 18, 19], ["B 2", 1170, 1200], ["C", 22, 22]], "target": 7}',
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(read, content):
    assert read(content) == EXPECTED


def test_code_pages(read):
    with pytest.warns(issp.InputWarning, match="Windows-1252.*--encoding"):
        assert read(CLEAN.encode("cp1252")) == EXPECTED
    assert read("name,min,max\nЩит,1,2".encode("cp1251"), encoding="cp1251").names == ("Щит",)


@pytest.mark.parametrize(
    "content",
    [
        "5\n70\n9\n",
        "weight\n5\n70\n9",
        "Weights\n5,\n70,\n9,\n",
        "a,5\nb,70\nc,9",
        "[5, 70, 9]",
        "id,size\nx,5\ny,70\nz,9",
    ],
)
def test_a_single_column_is_subset_sum(read, content):
    assert intervals(read(content)) == [(5, 5), (70, 70), (9, 9)]


@pytest.mark.parametrize(
    "content", ["5,6\n70,80", "5 6\n70 80", "5\t6\n70\t80", "[[5, 6], [70, 80]]"]
)
def test_two_bare_columns(read, content):
    assert read(content) == issp.Problem([5, 70], [6, 80], 50)


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (
            "min;max\n1,200;5000",
            "line 2, column 1.*'1,200'.*--decimal",
            {"decimal": "."},
            [(1200, 5000)],
        ),
        ("min;max\n2.000;5", "--decimal", {"decimal": "."}, [(2, 5)]),
        ("min;max\n2,000;5", "--decimal", {"decimal": ","}, [(2, 5)]),
        ("950\n1,200", "--decimal", {"decimal": "."}, [(950, 950), (1200, 1200)]),
        ("1,200\n3,400", "one number or two", {"delimiter": ","}, [(1, 200), (3, 400)]),
        ("1,200\n3,400", "one number or two", {"decimal": "."}, [(1200, 1200), (3400, 3400)]),
        (
            "a,1,2\nTotal,1,2",
            "line 2 is named 'Total'.*--total-row",
            {"total_row": "skip"},
            [(1, 2)],
        ),
        ("a,1,2\nTotal,5,6", "--total-row", {"total_row": "keep"}, [(1, 2), (5, 6)]),
        ("a,1,2\nb,3,4\n,4,6", "line 3 is the sum", {"total_row": "skip"}, [(1, 2), (3, 4)]),
        ("1\n2\n4\n7", "line 4 is the sum", {"total_row": "skip"}, [(1, 1), (2, 2), (4, 4)]),
        ("name,min,max\n#1,1,2\nb,3,4", "--hash-rows", {"hash_rows": "keep"}, [(1, 2), (3, 4)]),
        ("name,min,max\n#1,1,2\nb,3,4", "--hash-rows", {"hash_rows": "skip"}, [(3, 4)]),
        (
            "von,bis\n1,2",
            "'von', 'bis'.*--lower-column",
            {"lower_column": "Von", "upper_column": "bis"},
            [(1, 2)],
        ),
        ("7,1,2", "no header.*by number", {"lower_column": 2, "upper_column": "3"}, [(1, 2)]),
        ("min,lower,max\n1,2,3", "could each be the lower", {"lower_column": "lower"}, [(2, 3)]),
        ("name,max\na,3", "--lower-column", {"lower_column": "max"}, [(3, 3)]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, message, options, expected):
    with pytest.raises(issp.InputError, match=message):
        read(content)
    assert intervals(read(content, **options)) == expected


def test_decimal_commas_in_one_column_are_not_taken_for_pairs(read):
    with pytest.raises(issp.InputError, match="one number or two"):
        read("1,5\n2,25", step="0.25")
    assert intervals(read("1,5\n2,25", step="0.25", decimal=",")) == [(6, 6), (9, 9)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("1200", "12oo"),
            r"line 3, column 3 \('upper'\): upper '12oo' is not a number",
        ),
        (CLEAN.replace("1200", ""), "line 3, column 3 .* is empty"),
        (CLEAN.replace("1200", "7"), "line 3, column 2 .*'B 2': lower 1170 is above upper 7"),
        (CLEAN.replace("1200", "1,200"), "line 3 has 4 cells where the table has 3"),
        (CLEAN.replace("1170", "1.25"), r"line 3, column 2 .*--step 0\.01 "),
        (CLEAN.replace("1200", "1e999999999"), "line 3, column 3 .* too large"),
        (CLEAN.replace("1200", "1e" + "9" * 30), "line 3, column 3 .* out of range"),
        (CLEAN.replace("1200", "9" * 5000), "line 3, column 3 .* too large"),
        (CLEAN.replace("Köln", '"Köln'), "line 2: a quote is left open"),
        ("a,1,2\n" + CLEAN, "line 1 looks like an interval"),
        ("min;max\n1,5;2.5", "'2.5' is not a number with ','"),
        ("size\n#DIV/0!\n5\n6", "line 2.*'#DIV/0!' is not a number"),
        ("size\nabout 4\n5", "line 2.*'about 4' is not a number"),
        ("min,max\n" + "1," * 200_000, "line 2 is longer than"),
        ("1," * 3000, "line 1 has over 2,000 cells"),
        ("12x\n5\n6", "line 1: '12x' is not a number"),
        ("name,lower,upper\n", "no intervals"),
        ("", "is empty"),
        (b"\x89PNG\0\0\1", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        ("[" * 10**5, "nested too deeply"),
        ("[[1, 2], [3]]", "item 2 has another shape"),
        ("[[1, 2], [3, true]]", "item 2: upper is the boolean"),
        ("[1, 1e999999999]", "item 2: .* too large"),
        ("[1, NaN]", "item 2: .* not a finite"),
        ("[" + "9" * 5000 + "]", "too large"),
        ('{"lower": [1], "lower": [2], "upper": [3]}', "key 'lower' twice"),
        ('{"lower": [1], "upper": [2, 3]}', "differ in length"),
        ('{"lower": [1,]}', "line 1, column 1[34]: not valid JSON"),
        ('{"a": "b"}', "expected"),
        ('{"lower": 1, "upper": 2}', "its keys are titles"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_errors_give_the_place_and_the_cause(read, content, message):
    with pytest.raises(issp.InputError, match=rf"in\.txt: .*{message}"):
        read(content)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*',;\t \n\n"#.-[]{}:a', "1", "200", "min", "max", "name", "e9", "Total"]),
        max_size=14,
    ),
    st.sampled_from(
        [{}, {"step": 0.1}, {"lower_column": 3}, {"name_column": "a"}, {"hash_rows": "keep"}]
    ),
)
def test_no_text_gives_a_traceback(read, pieces, options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", issp.InputWarning)
        try:
            outcome = read("".join(pieces), **options)
        except issp.InputError as error:
            outcome = str(error)
    assert isinstance(outcome, issp.Problem) or "in.txt: " in outcome


def test_numbers_are_exact(read):
    problem = read(
        "min,max\n9007199254740993,9007199254740995\n0.07,1234567890123456.78", step=0.01
    )
    assert intervals(problem) == [(900719925474099300, 900719925474099500), (7, 123456789012345678)]


def test_targets(read):
    assert read(CLEAN, "1e3").target == 1000 and read(CLEAN, "20,5", step=0.5).target == 41
    assert read('{"target": 7, "intervals": [1]}', None).target == 7
    for target, message in (None, "holds no target"), ("1,200", "--decimal"), ("x", "not a number"):
        with pytest.raises(issp.InputError, match=message):
            read(CLEAN, target)


def test_limits(read, monkeypatch):
    monkeypatch.setattr("issp_ocean.common.disk.MAX_INTERVALS", 2)
    for content in CLEAN, "[1, 2, 3]", "1\n" * 2000:
        with pytest.raises(issp.InputError, match="past the limit of 2 intervals"):
            read(content)
    monkeypatch.setattr("issp_ocean.common.disk.MAX_FILE_BYTES", 10)
    with pytest.raises(issp.InputError, match="larger than the limit"):
        read(CLEAN)


def test_standard_input_and_missing_files(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert issp.read_problem("-", 50) == EXPECTED
    for path in tmp_path, tmp_path / "missing.csv":
        with pytest.raises(issp.InputError, match="cannot be read"):
            issp.read_problem(path, 50)
