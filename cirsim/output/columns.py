"""The columns of breakdown.parquet that its writer and its readers both name."""

from cirsim.cashflows.assumptions import METHOD_NAMES, TECHNICAL

BEST_ESTIMATE = "best_estimate"
MARGIN, FLOOR_TOP_UP, BOOKED, CASH_VALUE = "margin", "floor_top_up", "booked", "cash_value"

# No label can take one of these names, which it or policy_values.parquet has in some run.
NOT_FOR_LABELS = (
    *("policy_id", "count", "policies", "sum_assured", "premium"),
    *("premiums", "benefits", "surrenders", "expenses", "commissions"),
    *(BEST_ESTIMATE, MARGIN, FLOOR_TOP_UP, BOOKED, CASH_VALUE),
    *METHOD_NAMES,
    *(TECHNICAL + method for method in METHOD_NAMES),
)
