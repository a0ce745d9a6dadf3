"""Whether a band plays in the recording of a take."""

from intona.formats.audio.excerpt import read_stereo
from intona.formats.audio.file import AudioFile
from intona.model.events import VOICE
from intona.model.take import Take
from intona.model.units import ANALYSIS_RATE_HZ
from intona.notation.band import Pulse, find_pulse
from intona.notation.beats import keeps_time_in_rests
from intona.review.band import LISTENED_S, Sounded, band_in, loud_rests_s


def pulse_of_band(take: Take) -> Pulse | None:
    """If instruments or drums are heard in the singer's rests. Only loud rests make it read the recording."""
    if (
        take.audio is None
        or not take.audio.is_file()
        or VOICE not in take.parts
        or not len(loud_rests_s(take))
    ):
        return None
    with AudioFile(take.audio) as file:
        pulse = find_pulse(file.blocks(), file.sample_rate)
    return pulse if pulse and (keeps_time_in_rests(pulse, take.first.notes) or band_of(take)) else None


def band_of(take: Take) -> Sounded | None:
    """The instruments in a recording of a take, if it has any."""
    rests_s = loud_rests_s(take)
    if take.audio is None or not len(rests_s):
        return None
    return band_in(read_stereo(take.audio, ANALYSIS_RATE_HZ, LISTENED_S).mean(axis=1), rests_s, take.a4_hz)
