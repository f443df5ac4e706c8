import io
from pathlib import Path

import pytest
from PIL import Image


@pytest.fixture(params=["approximate", "codec"])
def convert(request, cli):
    """Bytes in, through either route and as exactly as it goes, to an open image and warnings."""

    def run(data, extension, *options, opened=True):
        Path("in").write_bytes(data)
        if request.param == "approximate":
            said = cli("in", "--rank", 99, "-o", f"out.{extension}", *options).stderr
        else:
            said = cli("encode", "in", "--psnr", 55, *options).stderr
            said += cli("decode", "in.qcz", "-o", f"out.{extension}", "--force").stderr
        written = Path(f"out.{extension}").read_bytes()
        return Image.open(io.BytesIO(written)) if opened else written, said

    return run
