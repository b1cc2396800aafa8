"""The options of HMM training, and the combinations that make no sense."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from hmmasr.emissions.base import Smoothing
from hmmasr.emissions.protocol import Option
from hmmasr.emissions.registry import EMISSIONS
from hmmasr.errors import UsageError
from hmmasr.hmm.topology import Name
from hmmasr.models.inventory import Units

Covariance = Literal["diagonal", "full"]
Algorithm = Literal["baum-welch", "viterbi"]
Start = Literal["uniform", "random", "random-frames", "discrete"]
Context = Literal["cross-word", "word-internal"]


@dataclass(frozen=True)
class Settings:
    """None stands for a size that is chosen from the data."""

    emission: str = "gmm"  # a name in emissions.registry
    topology: Name | None = None  # Bakis for words; linear for phones, whose few states leave none to skip
    states: int | None = None
    mixtures: int | None = None
    covariance: Covariance = "diagonal"
    algorithm: Algorithm = "baum-welch"
    iterations: int | None = None
    start: Start = "uniform"
    mmi: bool = False
    duration: bool = False
    variants: int = 1
    units: Units = "label"
    context: Context | None = None  # for triphones; word-internal unless given
    senones: int | None = None
    epochs: int | None = None  # of a hybrid's networks
    seed: int = 0
    smoothing: Smoothing = field(default_factory=Smoothing)
    tolerance: float | None = None  # train until a pass gains less than this in the log-likelihood of a frame

    @property
    def subword(self) -> bool:
        return self.units in ("phone", "triphone")

    def takes(self, option: Option) -> bool:
        """Whether an option applies to this kind of emission."""
        return option in EMISSIONS[self.emission].options

    @property
    def networks(self) -> bool:
        return self.takes("epochs")

    @property
    def coded(self) -> bool:
        """Whether the states score frames through a codebook."""
        return self.takes("codebook")

    @property
    def mixed(self) -> bool:
        """Whether each state has a mixture of its own, which training grows."""
        return self.takes("mixtures")

    @property
    def mllt(self) -> bool:
        """Triphones have the data for it. Full covariances have no need of it, and networks learn their own."""
        gaussians = self.mixed and self.takes("covariance")
        return self.units == "triphone" and gaussians and self.covariance == "diagonal" and not self.networks

    def check(
        self, codebook: bool = False, lexicon: bool = False, fillers: bool = False, questions: bool = False
    ) -> None:
        """Refuse a senseless combination, given which files come with these settings."""
        emission, units = f"--emission {self.emission}", f"--units {self.units}"
        if self.coded and not codebook:
            raise UsageError(f"{emission} needs a --codebook; make one with train-codebook.")
        if codebook and not self.coded and self.start != "discrete":
            raise UsageError(f"{emission} uses no --codebook, except with --start discrete.")
        if self.coded and self.mixtures:
            raise UsageError(f"{emission} has no --mixtures; the codebook sets its size.")
        if self.mixtures and not self.mixed:
            raise UsageError(f"{emission} has one mean for each state, so leave --mixtures out.")
        if self.covariance == "full" and not self.takes("covariance"):
            raise UsageError(f"{emission} has no Gaussians, so leave --covariance out.")
        if self.mmi and not self.takes("mmi"):
            raise UsageError(f"--mmi does not work with {emission}. Leave one of them out.")
        if self.emission == "discrete" and self.start == "discrete":
            raise UsageError("--start discrete is for starting a continuous model.")
        if not self.networks and self.epochs:
            raise UsageError(f"--epochs counts a network's passes, and {emission} has no network.")
        if self.subword and not lexicon:
            raise UsageError(f"{units} needs a --lexicon of pronunciations.")
        if self.subword and self.variants > 1:
            raise UsageError(f"--variants copies whole words; for {units}, list pronunciations in the lexicon.")
        if self.units == "label" and fillers:
            raise UsageError("--fillers stand between words, so they need --units word, phone or triphone.")
        if self.units != "triphone" and (self.context or self.senones or questions):
            raise UsageError("--context, --senones and --questions are for --units triphone.")
        if self.mmi and self.iterations == 1:
            raise UsageError("--mmi refines a trained model, so it needs at least 2 --iterations.")


def default_emission(options: Mapping[str, Any], codebook: bool, pretrained: bool) -> str:
    """The emission that suits these other options, and frames that do or do not come from a pretrained encoder."""
    start = options.get("start", Settings.start)
    if codebook and start != "discrete":
        return "discrete"
    gaussians = options.get("mixtures") or options.get("covariance") == "full" or start == "random"
    return "cosine" if pretrained and not gaussians else "gmm"
