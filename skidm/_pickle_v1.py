"""Upgrade the states that release 0.2.0 stored, in format 1."""

from ._persistence import UPGRADES, State


def upgrade(state: State) -> State:
    """Return a state of format 2."""
    fitted = dict(state["fitted"])
    if fitted:
        fitted["stream"] = {
            "record": "stream",
            "counts": fitted.pop("counts"),
            "groups": fitted.pop("held_groups", None),
            "is_detailed": fitted.pop("is_stream"),
        }
    return state | {"fitted": fitted}


UPGRADES[1] = upgrade
