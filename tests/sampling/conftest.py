from tests.leap_fixtures import no_hurry, no_race_to_decode  # noqa: F401
