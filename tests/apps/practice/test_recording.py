from intona.apps.practice.recording import with_words
from intona.model.note import PartNote
from intona.model.piece import Part, Phrase


def test_two_lines_that_meet_on_one_heard_note_keep_their_words_apart():
    lines = [[PartNote(0, 0.4, 60, "will"), PartNote(0.5, 0.9, 60, " wear")], [PartNote(1, 1.4, 62, "When")]]
    worded = Part("", tuple(Phrase(tuple(line)) for line in lines))
    (phrase,) = with_words([PartNote(0, 0.4, 60), PartNote(0.5, 1.4, 60)], worded).phrases
    assert phrase.text == "will wear When"
