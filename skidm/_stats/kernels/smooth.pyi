from ..._validation import Floats

def smooth_features(
    values: Floats,
    knots: Floats,
    ranks: Floats,
    low: float,
    high: float,
    affine: Floats,
    shifter: float,
) -> Floats: ...
