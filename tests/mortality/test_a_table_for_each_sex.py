"""Mortality that comes as a file for each sex."""

import pytest
from helpers import at_rate, policy
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError, load_mortality

HIS, HERS = 206_788.27, 103_400.73
RUN = "--rate 6% --no-report"


@pytest.fixture
def files(write):
    write("book.csv", "product,sex,age,term,sum_assured\nterm,male,40,3,1e8\nterm,female,40,3,1e8")
    return {
        sex: write(
            f"table_{sex}.csv", "age,qx\n" + "".join(f"{40 + i},{q * (10 + i)}\n" for i in range(4))
        )
        for sex, q in {"male": 0.0002, "female": 0.0001}.items()
    }


def premiums():
    return cirsim.read_run("cirsim-out").premiums.net_premium.tolist()


def test_a_file_that_is_named_for_the_other_sex_gets_a_warning(cli, files):
    said = cli(f"run {RUN} --policies book.csv --mortality table_male.csv").err
    assert "Female lives are valued on rates of table_male.csv that are named for male" in said


@pytest.mark.parametrize(
    "keys",
    [
        'mortality.table = { male = "table_male.csv", female = "table_female.csv" }',
        'policies.columns = { sex1 = "sex", table1 = "sex" }\n'
        'policies.values.table1 = { male = "table_male.csv", female = "table_female.csv" }',
    ],
    ids=["by sex", "by one column that is used twice"],
)
def test_in_a_run_file(cli, write, files, keys):
    write("run.toml", f'policies.file = "book.csv"\n{keys}')
    assert "named for" not in cli(f"run run.toml {RUN}").err
    assert premiums() == approx([HIS, HERS], abs=0.005)


def test_a_flags_files_are_in_the_working_folder(cli, write, files, tmp_path):
    (tmp_path / "job").mkdir()
    write("job/run.toml", 'policies = "../book.csv"')
    cli(f"run job/run.toml {RUN} --mortality male=table_male.csv,female=table_female.csv")
    assert premiums() == approx([HIS, HERS], abs=0.005)


def test_in_python_each_may_be_a_name(files):
    lives = [policy(life, product="term", term=3) for life in ("m40", "f40")]
    mixed = at_rate(0.06, lives, mortality={"male": "tmi2011", "female": files["female"]})
    his = at_rate(0.06, lives[0], mortality="tmi2011").premiums.net_premium[0]
    assert mixed.premiums.net_premium.tolist() == approx([his, HERS], abs=0.005)


def test_slips(files, write):
    with pytest.warns(CirsimWarning, match="is given for .*male lives, but is named for the other"):
        load_mortality({"male": files["female"], "female": files["male"]})
    with pytest.raises(InputError, match="needs both `male` and `female`"):
        load_mortality({"male": files["male"]})
    titled = write("t.csv", "Females\n" + files["female"].read_text())
    with pytest.raises(InputError, match="is given for male lives, but has no rates for them"):
        load_mortality({"male": titled, "female": titled})


def test_check_tells_a_scale_from_a_table(cli, write):
    write("scale.csv", "age,2020,2021\n60,0.010,0.012\n61,0.010,0.012")
    assert cli("check scale.csv").out.startswith("Scale of improvement: scale.csv")
    rows = (f"{age},{1.1**age / 30_000},{1.1**age / 31_000}" for age in range(40, 80))
    write("deaths.csv", "\n".join(["age,2020,2021", *rows]))
    assert "As mortality: deaths.csv: the rates could be" in cli("check deaths.csv", status=2).err
