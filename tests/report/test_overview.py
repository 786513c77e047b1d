"""What a finance director reads first, on the page and in the workbook."""

import io

import openpyxl
import pandas as pd
import pytest
import risk_books
from booked_books import BOOK, MARGINS, RUN_FILE, booked, sample
from helpers import at_rate, policy
from pages import text_of
from pytest import approx

import cirsim
from cirsim.batch.engine import execute
from cirsim.report.page import report
from cirsim.report.terminal import describe_run
from cirsim.report.workbook import summary_workbook

IN_RUPIAH = {"policies__defaults__currency": "Rp"}


def answer(result):
    return text_of(report(result), start="<h1>")


def workbook(result):
    return openpyxl.load_workbook(io.BytesIO(summary_workbook(result)))


def filled_rows(sheet):
    rows = ([cell for cell in row if cell not in (None, "")] for row in sheet.values)
    return list(filter(None, rows))


def test_the_page_leads_with_one_figure_and_its_table(tmp_path, visit):
    settings = {"policies.defaults.currency": "Rp", "valuation.methods": ["net", "fpt", "gpv"]}
    result = cirsim.run(RUN_FILE, out=tmp_path, settings=settings)
    said = answer(result)
    assert said.startswith("Booked reserve at 31 December 2025 IDR 21.4 billion for 1,882 policies")
    assert "9.82 billion, plus margins of 3.49 billion, plus 8.08 billion to raise 1,702" in said
    assert "in IDR millions" in said and "FPT" not in said
    assert "bank 1,420 499,600 4,906 3,976 1,910 5,795 11,681 10,852 Total 1,882" in said
    assert visit(tmp_path / "report.html")[:4] == ["answer", "assumptions", "checks", "detail"]
    page = report(result)
    assert "10% lower or 10% higher; alone, it adds 1.78 billion" in text_of(
        page, 'id="assumptions"'
    )
    checks = text_of(page, 'id="checks"')
    assert "1,882 policies in 7 row(s); sums assured of 639,100,000,000" in checks
    assert "at the technical rate (5%)" in text_of(page, 'id="assumptions"')
    assert "They agree" in checks and "no sampling error" in checks
    assert "The net reserves by channel" in text_of(page, 'id="detail"')
    assert describe_run(result).startswith("Booked reserve at 31 December 2025: IDR 21.4 billion")


@pytest.mark.parametrize(
    ("methods", "opening"),
    [
        (["net", "gpv"], "Best estimate of the reserve at 31 December 2025 9.82 billion"),
        (["new_jersey"], "New Jersey reserve at 31 December 2025 14.8 billion"),
    ],
)
def test_with_labels_alone_it_leads_with_the_runs_own_reserve(methods, opening):
    said = answer(sample("booked.*", valuation__methods=methods))
    assert said.startswith(opening) and ", technical" in said and "Margins" not in said


def test_the_workbook_opens_on_the_same():
    book = workbook(sample(**IN_RUPIAH))
    assert book.sheetnames == [
        *("Summary", "Breakdown", "Premiums", "Totals", "Policy values", "Cashflows", "Notes")
    ]
    rows = filled_rows(book["Summary"])
    assert rows[:2] == [
        ["Booked reserve at 31 December 2025"],
        ["IDR 21.4 billion for 1,882 policies"],
    ]
    total = next(row for row in book["Summary"].iter_rows() if row[0].value == "Total")
    assert total[7].value == approx(21_388_497_463, abs=1) and total[7].number_format == "#,##0,,"
    headings = [row[0] for row in rows if row[0] in ("Total", "Assumptions", "Checks")]
    assert headings == ["Total", "Assumptions", "Checks"]
    for sheet in book.worksheets[1:]:
        assert all(
            any(cell is not None for cell in column[1:])
            for column in zip(*sheet.values, strict=True)
        )


def test_a_run_without_either_keeps_its_workbook():
    book = workbook(sample("booked.*", "output.by"))
    assert book.sheetnames[:2] == ["Premiums", "Reserves"]
    assert "pathwise_mean" in next(book["Premiums"].values)


def test_a_column_of_nothing_is_left_out():
    said = answer(booked(policy("m70", product="annuity", annuity_amount=5e6, duration=3)))
    assert "Policies Best estimate Booked reserve All policies" in said


def test_users_text_stays_text(tmp_path, visit):
    name, label = "=1+1 <b>", '<img src=x onerror="alert(1)">{=A1}'
    book = BOOK.assign(**{name: [label, "=SUM(A1)", "http://a.b", "", "a", "a", "x" * 300]})
    result = at_rate(0.06, book, by=[name, "issue_year"], date="2025-12-31", per_policy=False)
    (tmp_path / "page.html").write_text(report(result), encoding="utf-8")
    visit(tmp_path / "page.html")
    assert label in answer(result) and "(none)" in answer(result)
    cells = [cell for sheet in workbook(result) for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert {name, label, "=SUM(A1)"} <= {cell.value for cell in cells}


def test_many_rows_show_the_largest_and_still_add_up():
    book = pd.DataFrame({"age": 40, "sex": "m", "term": 9, "duration": 4, "branch": range(60)})
    result = booked(book.assign(sum_assured=1e9 * (1 + book.branch)), by="branch")
    assert "(20 others)" in answer(result) and "the 40 largest of 60 rows" in answer(result)
    rows = filled_rows(workbook(result)["Summary"])
    *shown, total = [row for row in rows if isinstance(row[-1], float)]
    assert [row[0] for row in shown] == [*map(str, range(20, 60)), "(20 others)"]
    assert sum(row[-1] for row in shown) == approx(total[-1]) == result.info["booked"]["booked"]


def test_with_no_floor_it_says_what_is_counted_as_an_asset():
    said = answer(sample(booked__floor="none"))
    assert (
        "no floor, so it counts 4.02 billion as an asset, for 902 policies booked below 0" in said
    )


def test_it_says_what_the_options_would_add(fitted):
    options = {"options": cirsim.Options(dividend_share=0.9), "bases": "realized", "paths": 500}
    cover = policy("m40", duration=5, technical_rate=0.04)
    result = cirsim.value(cover, rates=fitted, methods="gpv", booked=cirsim.Booked(), **options)
    cost = result.options.query("option == 'both'").value.iloc[0]
    assert f"They would add {cost / 1e6:.2f} million to the best estimate" in answer(result)
    assert result.info["booked"]["booked"] == approx(result.policy_values.premium_sufficiency[0])


def test_a_reserve_on_sampled_prices_is_not_called_exact():
    rates = cirsim.CIR(speed=0.3, level=0.06, volatility=0.04, initial=0.05, discounting="annual")
    result = cirsim.value(policy("m40", duration=5), rates=rates, paths=50, by="product")
    assert "50 paths, so it has their sampling error" in text_of(report(result), 'id="checks"')


def test_beside_the_surplus_stand_what_is_left_and_the_loss_on_lapses():
    changes = {"booked__margins": MARGINS, "booked__floor": "cash_value"}
    result = execute(risk_books.sample_job(simulation__paths=2000, **changes))
    values = result.policy_values
    left = 3e9 + 23_847_719_296 - values.booked @ values["count"]
    lost = (values.cash_value - values.premium_sufficiency).clip(lower=0) @ values["count"]
    assert result.info["booked"]["loss_on_lapses"] == approx(lost)
    in_workbook = " ".join(
        str(cell) for row in filled_rows(workbook(result)["Summary"]) for cell in row
    )
    for said in (answer(result), describe_run(result), in_workbook):
        assert said.startswith("Booked reserve") and "18.1 billion over the best estimate" in said
        assert f"{left / 1e9:.2f} billion is left over" in said
        assert f"{lost / 1e9:.1f} billion of the surplus would be lost" in said
        assert "all 1,762 policies whose cash value" in said
        assert "likely to be larger" not in said


def test_a_movements_page_runs_from_booked_to_booked(tmp_path, visit):
    later = RUN_FILE.read_text().replace("2025-12-31", "2026-03-31")
    (tmp_path / "later.toml").write_text(later)
    BOOK.assign(duration_months=BOOK.duration_months + 3).to_csv(tmp_path / "book.csv", index=False)
    cirsim.movement(RUN_FILE, tmp_path / "later.toml", out=tmp_path)
    visit(tmp_path / "movement.html")
    page = (tmp_path / "movement.html").read_text(encoding="utf-8")
    chart = page[page.index("<svg") : page.index("</svg>")]
    assert "Opening, booked" in chart and "Margins and floor" in chart and ">Closing<" not in chart
    assert "The booked reserve rose by" in page and "The steps by channel" in page


def test_a_part_of_the_book_is_not_shown_as_the_whole():
    result = sample(policies__where={"channel": "bank"})
    assert "for 1,420 policies: only those whose channel is bank" in answer(result)
    assert "Another 4 row(s) were not chosen" in text_of(report(result), 'id="checks"')


def test_a_large_negative_row_is_among_the_largest():
    book = pd.DataFrame({"age": 40, "sex": "m", "term": 9, "duration": 4, "branch": range(60)})
    premium = [1e9] + [1e4] * 59
    said = answer(booked(book.assign(sum_assured=1e6, premium=premium), by="branch"))
    assert "Booked reserve 0 1 " in said


def test_with_two_labels_a_table_by_the_first_comes_first():
    said = answer(sample(output__by=["product", "channel"]))
    by_product, by_both = said.split("The booked reserve by product and channel")
    assert "endowment 920 117,100 4,156 15,540 1,729 4,060 21,329 20,499 term 962" in by_product
    assert "endowment agency 400" in by_both
