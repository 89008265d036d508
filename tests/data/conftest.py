from pathlib import Path

import pytest

INPUTS = Path(__file__).resolve().parents[3] / "shared" / "inputs"


@pytest.fixture
def put(tmp_path):
    """Write text or bytes to a scratch file, and give its path."""

    def write(content, name="sample.dat"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def inputs():
    if not INPUTS.is_dir():
        pytest.skip("the collection of sample files is not beside the checkout")
    return INPUTS
