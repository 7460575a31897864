from ..._validation import Floats

def costs_and_totals(margins: list[bytes]) -> Floats: ...

class Enumeration:
    def tails_at(
        self, strata: list[bytes], statistics: Floats, out: Floats
    ) -> None: ...
