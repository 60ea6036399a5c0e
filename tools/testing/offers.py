"""The values that a chapter's first cell offers. Each line says in its comment what it may hold.

```python
speed=200,  # µm/s, 100 to 250
sign = 1  # 1 or -1
```
"""

import math
import random
import re

_NUMBER = r"-?\d[\d_]*\.?\d*(?:e-?\d+)?"
OFFER = re.compile(
    rf"(?P<value>{_NUMBER})(?P<rest>\)*,?  # (?:.*, )?"
    rf"(?P<low>{_NUMBER}) (?P<word>to|or) (?P<high>{_NUMBER}))$",
    re.MULTILINE,
)
_WIDE = 4  # positive ends that are this factor apart are drawn on a logarithmic scale
_DECADES = 3  # below the upper end, for a range that starts at 0


def _draw(offer: re.Match, rng: random.Random) -> str:
    if offer["word"] == "or":
        return rng.choice([offer["low"], offer["high"]])
    low, high = float(offer["low"]), float(offer["high"])
    if low == 0:  # an effect is off, slight or strong, each as often
        value = high * rng.choice([0, 10 ** -rng.uniform(0, _DECADES), rng.random()])
    elif 0 < _WIDE * low <= high:
        value = math.exp(rng.uniform(math.log(low), math.log(high)))
    else:
        value = rng.uniform(low, high)
    value = min(max(float(f"{value:.3g}"), low), high)
    is_whole = low > 0 and not re.search("[.e]", offer["value"] + offer["low"] + offer["high"])
    return str(round(value) if is_whole else value)


def drawn(source: str, rng: random.Random) -> str:
    """The code of a first cell, with a random value on each line that offers a range."""
    return OFFER.sub(lambda offer: _draw(offer, rng) + offer["rest"], source)
