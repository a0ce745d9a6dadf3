"""McLeod et al. 2017: the choir's pipeline, hearing through PLCA."""

from intona.choir.follower import AcousticModel
from intona.choir.plca import Plca
from intona.config import Config
from intona.pipelines import choir


class Pipeline(choir.Pipeline):
    def _acoustic_model(self, config: Config) -> AcousticModel:
        return Plca(config.choir)
