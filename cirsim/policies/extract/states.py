"""A policy's state: in force, paid up or ended."""

from enum import IntEnum


class State(IntEnum):
    IN_FORCE = 0
    PAID_UP = 1
    ENDED = 2


# By `key`. docs/policies.md lists the usual ones. Words that an extract may use for two states,
# such as lunas and jatuh tempo, are left for the user to explain.
_WORDS = {
    State.IN_FORCE: "inforce if active aktif berlaku premiumpaying inforcepremiumpaying",
    State.PAID_UP: "paidup pu rpu reducedpaidup fullypaid bebaspremi",
    State.ENDED: "ended lapse lapsed surrender surrendered claim claimed death deathclaim died "
    "matured maturity expired terminated cancelled canceled inactive notinforce klaim meninggal "
    "batal tebus ditebus penebusan habiskontrak berakhir tidakaktif nonaktif",
}
STATE_WORDS = {word: int(state) for state, words in _WORDS.items() for word in words.split()}
STATE_NAMES = [state.name.lower() for state in State]
