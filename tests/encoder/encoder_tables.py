"""A table of orders, clean and as a file would hold it."""

import numpy as np
import pandas as pd

ENCODINGS = ["values", "ordinal", "onehot"]


def orders(rng, n_rows=400):
    """Return a clean frame, and a target that follows its price and weekday."""
    minutes = rng.integers(3 * 365 * 24 * 60, size=n_rows).astype("m8[m]")
    price = rng.lognormal(6, 1, n_rows).round(2)
    X = pd.DataFrame(
        {
            "price": np.where(rng.random(n_rows) < 0.05, np.nan, price),
            "sent": (np.datetime64("2021-01-01") + minutes).astype("M8[us]"),
            "items": rng.integers(-2, 12, n_rows),
            "plan": rng.choice(np.array(["basic", "plus", "pro", None]), n_rows),
            "id": [f"order-{i}@shop" for i in range(n_rows)],
        }
    )
    signal = np.log(price) - 6 + 2 * (X.sent.dt.day_of_week >= 5) + X["items"] / 10
    return X, np.asarray(signal + rng.normal(0, 0.3, n_rows) > 1)


def as_text(X):
    return X.assign(
        price=[f"${v:,.2f}" if v == v else "?" for v in X.price],
        sent=X.sent.dt.strftime("%d/%m/%Y %H:%M"),
        items=X["items"].astype(str),
    )


def seconds(times):
    return (times - pd.Timestamp(0, tz=times.dt.tz)).dt.total_seconds()
