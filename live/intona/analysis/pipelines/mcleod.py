"""McLeod et al. 2017: the choir's pipeline, hearing through PLCA."""

from intona.analysis.choir.follower import AcousticModel
from intona.analysis.choir.plca import Plca
from intona.analysis.pipelines import choir
from intona.config import Config


class Pipeline(choir.Pipeline):
    def _acoustic_model(self, config: Config) -> AcousticModel:
        return Plca(config.choir)
