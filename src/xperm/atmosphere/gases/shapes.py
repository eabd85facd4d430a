"""The line shape that both gas models use."""

from xperm.engine.jit import inline

BLOCK = 256  # cells at a time


@inline
def mixed_line(f: float, centre: float, width: float, mixing: float) -> float:
    """The Van Vleck–Weisskopf pair of resonances with first-order line mixing, over a common denominator."""
    near, far = f - centre, f + centre
    near_denominator, far_denominator = near * near + width * width, far * far + width * width
    return ((width + near * mixing) * far_denominator + (width - far * mixing) * near_denominator) / (
        near_denominator * far_denominator
    )
