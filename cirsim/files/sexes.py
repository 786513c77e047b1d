"""Words for the sexes, in English and Indonesian."""

from collections.abc import Iterable

MALE, FEMALE = "male", "female"
SEX_HEADERS = {"sex", "gender", "jeniskelamin", "kelamin", "jk", "lp", "pw"}

_WORDS = dict.fromkeys(
    ("male", "males", "man", "men", "m", "laki", "lakilaki", "lelaki", "lk", "l", "pria"), MALE
) | dict.fromkeys(
    ("female", "females", "woman", "women", "f", "perempuan", "pr", "wanita", "w"), FEMALE
)


def sex_words(in_use: Iterable[str]) -> dict[str, str]:
    """Return the sex that each word means, given the words in use.

    P is perempuan beside L (laki-laki), and pria beside W (wanita). Beside both it is left out.
    """
    letters = set(in_use) & {"l", "w"}
    if len(letters) == 2:
        return _WORDS
    return _WORDS | {"p": MALE if letters == {"w"} else FEMALE}
