from intona.model.velocity import velocities


def test_velocity_follows_the_singer_and_not_the_gain():
    assert velocities([-30, -20, -10]) == velocities([-54, -44, -34]) == [50, 80, 110]


def test_extremes_stay_audible_and_in_range():
    assert velocities([-90, 0]) == [16, 127]
    assert velocities([]) == []
