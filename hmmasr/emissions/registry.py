"""Every kind of acoustic model. A class that is registered here can be trained, stored and searched.

Each is imported only when it is used, so that commands start quickly.
"""

from typing import TYPE_CHECKING

from hmmasr.emissions.protocol import Emission
from hmmasr.store.tagged import Tagged

EMISSIONS = Tagged[type[Emission]]()

# mypy holds callers to the protocol, while the store looks up which classes a file may name.
if TYPE_CHECKING:
    AnyEmission = Emission
else:
    AnyEmission = EMISSIONS


def _checked(kind: type[Emission]) -> type[Emission]:
    """mypy refuses a class here if it lacks part of the protocol, which it does not for a bare `return`."""
    return kind


@EMISSIONS.register("gmm")
def _gmm() -> type[Emission]:
    from hmmasr.emissions.gmm import Gmm

    return _checked(Gmm)


@EMISSIONS.register("discrete")
def _discrete() -> type[Emission]:
    from hmmasr.emissions.discrete import Discrete

    return _checked(Discrete)


@EMISSIONS.register("laplacian")
def _laplacian() -> type[Emission]:
    from hmmasr.emissions.laplacian import Laplacian

    return _checked(Laplacian)


@EMISSIONS.register("semicontinuous")
def _semicontinuous() -> type[Emission]:
    from hmmasr.emissions.semicontinuous import SemiContinuous

    return _checked(SemiContinuous)


@EMISSIONS.register("hybrid")
def _hybrid() -> type[Emission]:
    from hmmasr.emissions.hybrid import Hybrid

    return _checked(Hybrid)


@EMISSIONS.register("cosine")
def _cosine() -> type[Emission]:
    from hmmasr.emissions.cosine import Cosine

    return _checked(Cosine)
