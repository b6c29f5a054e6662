import pytest


@pytest.fixture
def no_compiler():
    import pytensor

    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE", traceback__limit=0):
        yield
