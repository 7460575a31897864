from .._checks import Floats

def log_sizes(margins: list[bytes]) -> Floats: ...

class Enumeration:
    def tails_at(
        self, strata: list[bytes], statistics: Floats, out: Floats
    ) -> None: ...
