"""Draws a race's times as an SVG bar chart."""

# Only these tools are drawn.
COLOURS = {"fastetl": "#d9480f", "polars": "#868e96", "duckdb": "#ced4da"}

# In pixels.
LABEL_WIDTH = 120
MAX_BAR_WIDTH = 440
BAR_HEIGHT = 15
GAP = 12


def draw(seconds: dict[str, dict[str, float]]) -> str:
    """`seconds` is by workload and tool. Each workload's bars are scaled to its slowest."""
    shapes = []
    y = GAP
    for workload, times in seconds.items():
        tools = [tool for tool in COLOURS if tool in times]
        slowest = max((times[tool] for tool in tools), default=0)
        shapes.append(f'<text x="8" y="{y + BAR_HEIGHT * len(tools) // 2 + 4}" font-weight="bold">{workload}</text>')
        for tool in tools:
            width = round(MAX_BAR_WIDTH * times[tool] / slowest)
            shapes.append(f'<rect x="{LABEL_WIDTH}" y="{y}" width="{width}" height="{BAR_HEIGHT - 2}" fill="{COLOURS[tool]}"/>')
            shapes.append(f'<text x="{LABEL_WIDTH + width + 6}" y="{y + BAR_HEIGHT - 4}">{tool} {times[tool]:.2f} s</text>')
            y += BAR_HEIGHT
        y += GAP
    size = f'width="{LABEL_WIDTH + MAX_BAR_WIDTH + LABEL_WIDTH}" height="{y}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([head, f'<rect {size} fill="white"/>', *shapes, "</svg>\n"])
