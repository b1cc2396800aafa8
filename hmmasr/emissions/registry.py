"""Every kind of acoustic model. A class that is listed here can be stored, loaded and used by every command."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from hmmasr.emissions.cosine import Cosine
from hmmasr.emissions.discrete import Discrete
from hmmasr.emissions.gmm import Gmm
from hmmasr.emissions.hybrid import Hybrid
from hmmasr.emissions.laplacian import Laplacian
from hmmasr.emissions.protocol import Emission
from hmmasr.emissions.semicontinuous import SemiContinuous

# The annotation makes mypy check each class against the protocol.
_CLASSES: tuple[type[Emission], ...] = (Gmm, Discrete, Laplacian, SemiContinuous, Hybrid, Cosine)

EMISSIONS = {emission.tag: emission for emission in _CLASSES}

# mypy holds callers to the protocol, while the store reads from the union which classes a file may name.
if TYPE_CHECKING:
    AnyEmission = Emission
else:
    AnyEmission = reduce(or_, _CLASSES)
