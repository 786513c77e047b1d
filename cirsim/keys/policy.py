"""A policy, as users write one in Python. It is checked when it is valued.

Each field is the one declaration of a key: its column and headers in a policy table, its flag, its
line in the manual and in the docstring, its checks, and its phrase in the report.
"""

import copy
import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from cirsim.files.sexes import SEX_HEADERS
from cirsim.keys import declaration as d
from cirsim.keys import phrases
from cirsim.keys.declaration import Benefit, Unstated, UnstatedNumber, UnstatedText, key
from cirsim.keys.kinds import AMOUNT, DATE, FILE, NUMBER, NUMBERS, STAGES, SWITCH, TEXT

if TYPE_CHECKING:
    from cirsim.mortality.table import MortalityTable
else:
    MortalityTable = Any  # importing it would load NumPy


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Life:
    """One insured life.

    Args:
    """

    age: int | None = key(
        TEXT, "The age at issue",
        headers="entryage issueage ageatentry ageatissue ageentry issage usia umur usiamasuk")
    sex: str | None = key(
        TEXT, "A table for both sexes needs none", choices="male female",
        headers=" ".join(SEX_HEADERS))
    alive: bool = key(SWITCH, "False if it has died by the valuation date", True, headers="hidup")
    table: str | MortalityTable | None = key(
        FILE, "Replaces the run's mortality table for this life", headers="tabel")
    birth_date: str | dt.date | None = key(
        DATE, "In place of age", in_place_of="age",
        headers="dob dateofbirth birthday born tanggallahir tgllahir")
    extra_mortality: float | None = key(
        NUMBER, "Its rating: 0.5 multiplies its q by 1.5, up to 1",
        headers="extramortalita ekstramortalita extramortalitas ekstramortalitas mortalityloading")


# docs/policies.md and docs/products.md list the Indonesian headers.
@dataclass(frozen=True, kw_only=True)
class Policy:
    """One row of a policy table.

    Args:
        lives: One to six.
    """

    lives: Sequence[Life]
    id: str | None = key(
        TEXT, "Its name; by default policy-1 and so on",
        headers="policyid policy policyno policynumber polno polid pointid modelpoint contractid "
        "nopolis nomorpolis idpolis polis")
    product: str = key(
        TEXT, "What is paid: a named product, or one of these", UnstatedText("endowment"),
        choices="endowment term pure_endowment whole_life annuity survivor_pension",
        headers="plan producttype plantype policytype produk jenisproduk jenisasuransi")
    status: str | int = key(
        TEXT, "Who must be alive: joint (all), last_survivor (one), or a number (at least so many)",
        UnstatedText("joint"))
    term: int | None = key(
        TEXT, "Years of cover. For an annuity, years of payment: by default for life",
        headers="policyterm polterm coverterm benefitterm jangkawaktu masaasuransi "
        "masapertanggungan")
    sum_assured: float | None = key(
        AMOUNT, "For all but annuity. As a flag, 100,000,000 by default",
        headers="suminsured faceamount facevalue sumassd deathbenefit uangpertanggungan up "
        "santunan",
        in_words=lambda policy: f"{policy['sum_assured']:,.15g}")
    death_timing: str | None = key(
        TEXT, "When a death benefit is paid", "end_of_year", "end_of_year end_of_month immediate")
    premium_term: int | None = key(
        TEXT, "Years of premiums. With yearly premiums, 1 is a single premium. By default the "
        "term, or an annuity's deferral",
        headers="premiumpayingterm premterm payterm paymentterm ppt masapembayaran "
        "masapembayaranpremi masapremi masabayar")
    premium_status: str | int | None = key(
        TEXT, "Premiums are paid while it holds; by default the status")
    premium_frequency: int = key(
        TEXT, "Premiums a year", UnstatedNumber(1), choices="1 2 4 12",
        headers="frequency premfreq premiumfreq payfreq paymentfrequency premiummode paymentmode "
        "frekuensi frekuensipremi carabayar")
    annuity_amount: float | None = key(
        AMOUNT, "A year's total, for annuity and survivor_pension", is_yearly=True,
        in_words=lambda policy: f"{policy['annuity_amount']:,.15g} a year")
    annuity_timing: str | None = key(TEXT, "In advance or in arrears", "due", "due immediate")
    annuity_frequency: int | None = key(TEXT, "Payments a year", 1, choices="1 2 4 12")
    deferral: int | None = key(TEXT, "Years before an annuity starts", 0)
    count: float = key(
        AMOUNT, "How many identical policies the row stands for", UnstatedNumber(1),
        headers="policycount polcount numberofpolicies noofpolicies numpolicies jumlahpolis")
    duration: int = key(
        TEXT, "Whole years from issue to the valuation date", UnstatedNumber(0),
        headers="durationif durationinforce elapsed durasi")
    premium: float | None = key(
        AMOUNT, "The contract's premium for a year", is_yearly=True,
        headers="annualpremium annualprem annprem premi premitahunan")
    instalment: float | None = key(
        AMOUNT, "The contract's premium for one payment", in_place_of="premium",
        headers="installment modalpremium premiperbayar angsuran angsuranpremi")
    issue_date: str | dt.date | None = key(
        DATE, "In place of duration. It needs a valuation date", in_place_of="duration",
        headers="dateofissue entrydate startdate commencementdate inceptiondate policydate "
        "effectivedate datestartofcover coverstartdate tanggalmulai tglmulai tanggalterbit "
        "tglterbit tanggalpolis tglpolis")
    duration_months: int | None = key(
        TEXT, "In place of duration; negative if not yet issued", in_place_of="duration",
        headers="monthsinforce elapsedmonths durationifm bulanberjalan")
    technical_rate: float | None = key(
        NUMBER, "The annual effective rate at which it was priced",
        headers="pricingrate techrate bungateknis bungateknik sukubungateknis bungaaktuaria")
    group: str | None = key(TEXT, "A label, for assumptions and for sums", headers="kelompok grup")
    term_months: int | None = key(
        TEXT, "In place of term", in_place_of="term",
        headers="tenorbulan tenorbln tenormonths masakreditbulan jangkawaktukreditbulan")
    death_benefit: Sequence[float] | None = key(
        NUMBERS, "What a death pays, as shares of the sum assured by policy year; by default 1",
        benefit=Benefit(d.DEATH_COVER),
        in_words=lambda policy: f"a death pays {phrases.by_year(policy['death_benefit'])}")
    loan_rate: float | None = key(
        NUMBER, "In place of death_benefit: a death pays the balance of a loan at this yearly rate",
        headers="bungakredit sukubungakredit bungapinjaman sukubungapinjaman",
        in_place_of="death_benefit", benefit=Benefit(d.LOANS, d.RATE, is_0_a_value=True),
        in_words=lambda policy: "a death pays the balance of a loan at "
        + phrases.percent(policy["loan_rate"]))
    survival_benefits: Mapping[int, float] | None = key(
        STAGES, "Shares paid at anniversaries: 6=0.1,12=0.2, or in Python {6: 0.1, 12: 0.2}",
        benefit=Benefit(d.SUMS),
        in_words=lambda policy: phrases.stages(policy["survival_benefits"]))
    maturity_benefit: float | None = key(
        NUMBER, "The share paid at the term; by default 1, or 0 for term",
        headers="manfaatakhirkontrak manfaathabiskontrak manfaatjatuhtempo",
        benefit=Benefit(d.MATURING, d.SHARE, is_0_a_value=True),
        in_words=lambda policy: f"pays {phrases.share_or_nothing(policy['maturity_benefit'])} at "
        "the term")
    escalation: float | None = key(
        NUMBER, "The yearly growth of the benefits",
        headers="escalationrate eskalasi kenaikanmanfaat",
        benefit=Benefit(d.ANY_PRODUCT, d.RATE, can_be_negative=True),
        in_words=lambda policy: f"benefits {phrases.growth(policy['escalation'])}")
    refund_on_death: float | None = key(
        NUMBER, "The share of the premiums paid that a death gets back",
        headers="pengembalianpremimeninggal pengembalianpremisaatmeninggal",
        benefit=Benefit(d.ANY_PRODUCT, d.SHARE),
        in_words=lambda policy: f"refunds {phrases.percent(policy['refund_on_death'])} of the "
        f"premiums on death{' in the deferral' if policy['deferral'] else ''}")
    refund_at_maturity: float | None = key(
        NUMBER, "The share of the premiums paid that is paid back at the term",
        headers="pengembalianpremiakhirkontrak pengembalianpremijatuhtempo",
        benefit=Benefit(d.MATURING, d.SHARE),
        in_words=lambda policy: f"refunds {phrases.percent(policy['refund_at_maturity'])} of the "
        "premiums at the term")
    guarantee_years: int | None = key(
        TEXT, "Once started, an annuity is paid for at least this many years",
        headers="guaranteeperiod masagaransi masajaminan", benefit=Benefit(d.ANNUITIES),
        in_words=lambda policy: "guaranteed for "
        + phrases.describe_time(policy["guarantee_years"]))
    reversion: float | None = key(
        NUMBER, "An annuity's share while only the second of two lives is alive",
        headers="porsijanda porsijandaduda porsipasangan manfaatjandaduda",
        benefit=Benefit(d.ANNUITIES, d.PART, is_0_a_value=True),
        in_words=lambda policy: "in full while the first lives, and "
        f"{phrases.share_or_nothing(policy['reversion'])} while only the second does")
    cash_values: Sequence[float] | None = key(
        NUMBERS, "Shares of the sum assured that a lapse pays at the end of each policy year, on "
        "top of any survival benefit that is due then",
        benefit=Benefit(d.SUMS),
        in_words=lambda policy: "a lapse at a year's end pays "
        + phrases.by_year(policy["cash_values"]))
    state: str | None = key(
        TEXT, "An ended policy is left out", "in_force", choices="in_force paid_up ended",
        headers="policystate policystatus polstatus contractstatus statuspolis statuskontrak")
    currency: str | None = key(
        TEXT, "A label. A book must have only one", headers="ccy currencycode matauang valuta")
    maturity_date: str | dt.date | None = key(
        DATE, "In place of term. It needs an issue_date", in_place_of="term",
        headers="expirydate expirationdate enddate coverenddate dateendofcover tanggalakhir "
        "tglakhir tanggalberakhir tglberakhir tanggalakhirkontrak tanggalhabiskontrak")
    end_age: int | None = key(
        TEXT, "In place of term: the first life's age when the policy ends", in_place_of="term",
        headers="maturityage expiryage coverendage usiaakhir usiaakhirkontrak")
    premium_end_age: int | None = key(
        TEXT, "In place of premium_term: the first life's age when premiums end",
        in_place_of="premium_term",
        headers="premiumceaseage paytoage usiaakhirbayar usiaakhirpremi")
    technical_table: str | MortalityTable | None = key(
        FILE, "The mortality table on which it was priced",
        headers="pricingtable tabelteknis tabelmortalitateknis")
    # fmt: on

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        """Copy what was stated. The other fields stay `Unstated`, which their own copies do not."""
        stated = {name: one for name, one in vars(self).items() if not isinstance(one, Unstated)}
        return replace(self, **copy.deepcopy(stated, memo))


POLICY_KEYS, LIFE_KEYS = d.keys_of(Policy), d.keys_of(Life)
Policy.__doc__, Life.__doc__ = d.with_arguments(Policy), d.with_arguments(Life)

ID_OF_FLAGS = "policy"  # the id of a policy that flags describe

MONEY_KEYS = [name for name, one in POLICY_KEYS.items() if one.setting.kind is AMOUNT]
LIST_KEYS = [name for name, one in POLICY_KEYS.items() if one.setting.kind in (NUMBERS, STAGES)]
_BENEFITS = {name: one.benefit for name, one in POLICY_KEYS.items() if one.benefit}
BENEFIT_KEYS = {name: _BENEFITS[name] for name in [*LIST_KEYS, *_BENEFITS]}  # the lists first
