import pytest

import asr_lm
import asr_rescore


@pytest.mark.parametrize("package", [asr_lm, asr_rescore])
def test_every_public_name_resolves_and_is_documented(package):
    assert all(getattr(package, name).__doc__ for name in package.__all__)
