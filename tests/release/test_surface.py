from tests.release import surface


def test_the_public_surface_is_the_recorded_one(tmp_path):
    now, promised = surface.current(tmp_path), surface.recorded()
    lost, added = ("\n".join(sorted(lines)) for lines in (promised - now, now - promised))
    assert not lost, f"Users' scripts rely on these. Put them back:\n{lost}"
    assert not added, f"If these are to stay, run `python -m tests.release.surface`:\n{added}"


def test_only_an_optional_parameter_at_the_end_keeps_a_signature():
    def keeps(function):
        before = surface.parameters("f", lambda path, window=60: None)
        return set(before) <= set(surface.parameters("f", function))

    assert keeps(lambda path, window=60, step=None: None)
    assert not keeps(lambda path, step=None, window=60: None)
    assert not keeps(lambda path, window=60, *, step: None)
    assert not keeps(lambda path, window=30: None)
    assert not keeps(lambda file, window=60: None)
