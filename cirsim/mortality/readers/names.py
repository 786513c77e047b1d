"""The names that stand for a mortality table by themselves."""

from cirsim.files import bundled

LAWS = {"makeham": "makeham:A,B,c", "gompertz": "gompertz:B,c"}  # with how each is written


def is_name(source: str) -> bool:
    """Return whether this stands for a table by itself, rather than being a file's name."""
    name = source.lower()
    return name in (*bundled.MORTALITY, "sult") or name.partition(":")[0] in ("soa", *LAWS)
