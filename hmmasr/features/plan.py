"""How to extract features, as far as that can be said before the corpus is known."""

from collections.abc import Sequence
from dataclasses import dataclass

from hmmasr.corpus.clip import Clip
from hmmasr.features.extract import Augmentation, corpus_rate
from hmmasr.features.settings import FrontEnd


@dataclass(frozen=True)
class FeaturePlan:
    front_end: FrontEnd
    highest_rate: int | None  # the corpus chooses the rate, up to this; None keeps the front end's own
    augmentation: Augmentation

    def front_end_for(self, clips: Sequence[Clip]) -> FrontEnd:
        if self.highest_rate is None:
            return self.front_end
        return self.front_end.at_rate(corpus_rate(clips, self.highest_rate))
