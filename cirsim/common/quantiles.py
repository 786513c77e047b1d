"""The statistics that every table gives, by their columns' names."""

QUANTILES = {
    "q005": 0.005,
    "q05": 0.05,
    "q25": 0.25,
    "q50": 0.5,
    "q75": 0.75,
    "q95": 0.95,
    "q995": 0.995,
}
STATISTICS = ("mean", "std", "std_error", *QUANTILES, "cte95", "cte05")
HISTOGRAM_BINS = 50
