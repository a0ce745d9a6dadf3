"""Whether a band plays in the recording of a take."""

from intona.formats.audio.excerpt import read_stereo
from intona.model.take import Take
from intona.model.units import ANALYSIS_RATE_HZ
from intona.review.band import LISTENED_S, Sounded, band_in, loud_rests_s


def band_of(take: Take) -> Sounded | None:
    """The instruments in a recording of a take, if it has any."""
    rests_s = loud_rests_s(take)
    if take.audio is None or not len(rests_s):
        return None
    return band_in(read_stereo(take.audio, ANALYSIS_RATE_HZ, LISTENED_S).mean(axis=1), rests_s, take.a4_hz)
