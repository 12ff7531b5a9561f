"""Recognise a test method by its name, and give the default sigma of its Vs30.

The sigmas are our judgement within published indications (Moss 2008; Brandenberg, Bellana &
Shantz 2010), not a published table. A profile's own sigma always takes precedence.
"""

import re
from functools import lru_cache
from typing import NamedTuple


class Method(NamedTuple):
    """A family of tests. `correlated` ones infer Vs from something else."""

    name: str
    sigma_ln: float
    correlated: bool = False


UNKNOWN_METHOD = Method("unknown", 0.10)

# Patterns for the lower-case words of a name. The first match wins, so the seismic cone comes
# before the plain one, and a measurement before a correlation made in the same hole.
_PATTERNS = (
    (r"\bs ?cpt|seismic (piezo ?)?(cone|cpt)|\bcptu? seismic", Method("seismic_cone", 0.10)),
    (r"\bsdmt|seismic (flat )?(dilatometer|dmt)", Method("seismic_dilatometer", 0.10)),
    (r"down ?hole|up ?hole|\bdht?\b|\bvsp\b", Method("downhole", 0.10)),
    (r"cross ?hole|\bcht\b", Method("crosshole", 0.10)),
    (r"suspension|\bp ?s ?(log|l\b)|^p ?s$|sonic", Method("suspension", 0.10)),
    (r"\bmasw|multi ?channel", Method("masw", 0.15)),
    (r"\bsasw|spectral analysis", Method("sasw", 0.15)),
    (r"\bre ?mi\b|refraction micro ?tremor", Method("remi", 0.20)),
    (r"\bhvsr|\bh v\b|ellipticity", Method("hvsr", 0.25)),
    (r"\b[em]?spac\b|\besac\b|\bmam\b|\bf ?k\b|array|micro ?tremor|ambient", Method("array", 0.15)),
    (r"surface ?wave|dispersion|rayleigh|\bcsw", Method("surface_wave", 0.15)),
    (r"refraction|reflection", Method("refraction", 0.15)),
    (r"\bspt|standard penetration|blow ?count|\bn ?value", Method("spt", 0.30, True)),
    (r"\bp?cpt|cone\b", Method("cpt", 0.30, True)),
    (r"\bvp\b|brocher|\bp ?wave", Method("vp", 0.30, True)),
    (r"proxy|geolog|slope|terrain|inferred|estimated|correlat", Method("proxy", 0.40, True)),
)
METHODS = {method.name: method for _, method in _PATTERNS}


@lru_cache(maxsize=1024)
def identify_method(name: str | None) -> Method:
    """Return the method that `name` means, in any case or punctuation; else `UNKNOWN_METHOD`."""
    words = " ".join(re.findall(r"[a-z]+", (name or "").lower().replace(".", "")))
    for pattern, method in _PATTERNS:
        if re.search(pattern, words):
            return method
    return UNKNOWN_METHOD
