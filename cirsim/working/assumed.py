"""What a workbook calls each key of Expenses and Lapses."""

from typing import NamedTuple

LAPSE_RATES = "rates"  # as `Lapses` names them


class Assumed(NamedTuple):
    label: str  # of its input, and of any payment that is a multiple of it
    note: str


ASSUMED = {
    "acquisition": Assumed("Acquisition share", "A share of the sum assured, paid at issue"),
    "acquisition_amount": Assumed("Acquisition cost", "Paid at issue"),
    "maintenance": Assumed(
        "Maintenance share", "A share of the sum assured, each year of the premium term"
    ),
    "paid_up_maintenance": Assumed(
        "Later maintenance share", "A share of the sum assured, each year after the premium term"
    ),
    "maintenance_amount": Assumed("Maintenance cost", "A year's total, paid as often as premiums"),
    "claim_amount": Assumed("Cost of a claim", "Paid with each claim, on death or at maturity"),
    "collection": Assumed("Collection", "A share of each gross premium"),
    "commission": Assumed("Commission", "A share of each gross premium"),
    "inflation": Assumed(
        "Inflation",
        "The yearly growth of the costs that are in money, and not of benefits. It runs from "
        "today; or in the premiums of a policy in force, from issue",
    ),
    "surrender_value": Assumed(
        "Surrender value", "The share of the technical reserve that is paid"
    ),
    LAPSE_RATES: Assumed("Lapse rate", "The share that lapse in a year"),
}
