"""Three measures that nothing in the codec is trained on: ColorVideoVDP, IW-SSIM and VMAF-neg.

They are for reporting only. A measure stays a fair judge only while no model is trained on it and
no constant is searched with it. Each is given on a scale fit for BD-rate, where higher is better.
"""

import json
import math
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import imageio_ffmpeg
import piq
import pycvvdp
import torch
from PIL import Image

from evaluation.perceptual_metrics import planes
from quatcompress.imaging.picture import Pixels


@cache
def _display_model() -> pycvvdp.cvvdp:
    return pycvvdp.cvvdp(display_name="standard_fhd", device=torch.device("cpu"), quiet=True)


@torch.no_grad()
def colour_video_vdp(original: Pixels, result: Pixels) -> float:
    score, _ = _display_model().predict(result.copy(), original.copy(), dim_order="HWC")
    return _closeness(float(score), 10)


@torch.no_grad()
def iw_ssim(original: Pixels, result: Pixels) -> float:
    score = piq.information_weighted_ssim(planes(result)[None], planes(original)[None], 255)
    return _closeness(float(score), 1)


def vmaf_neg(original: Pixels, result: Pixels) -> float:
    graph = (
        "[0]format=yuv444p10le[result];[1]format=yuv444p10le[original];[result][original]"
        "libvmaf=model=version=vmaf_v0.6.1neg:log_fmt=json:log_path=log.json"
    )
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(original).save(Path(folder, "original.ppm"))
        Image.fromarray(result).save(Path(folder, "result.ppm"))
        inputs = "-i", "result.ppm", "-i", "original.ppm"
        command = imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *inputs, "-lavfi", graph
        subprocess.run([*command, "-f", "null", "-"], cwd=folder, check=True)
        log = json.loads(Path(folder, "log.json").read_text())
    return _closeness(log["pooled_metrics"]["vmaf"]["mean"], 100)


def _closeness(score: float, best: float) -> float:
    return -math.log(max(best - score, 1e-9))
