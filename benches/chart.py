"""Draws a race's times as an SVG bar chart."""

SHOWN = {"fastetl": "#d9480f", "polars": "#868e96", "duckdb": "#ced4da"}
LEFT, BARS, BAR, GAP = 120, 440, 15, 12


def draw(seconds: dict[str, dict[str, float]]) -> str:
    """`seconds` is by workload and tool. Each workload's bars are scaled to its slowest."""
    shapes, y = [], GAP
    for workload, times in seconds.items():
        tools = [tool for tool in SHOWN if tool in times]
        shapes.append(f'<text x="8" y="{y + BAR * len(tools) // 2 + 4}" font-weight="bold">{workload}</text>')
        for tool in tools:
            width = round(BARS * times[tool] / max(times[tool] for tool in tools))
            shapes.append(f'<rect x="{LEFT}" y="{y}" width="{width}" height="{BAR - 2}" fill="{SHOWN[tool]}"/>')
            shapes.append(f'<text x="{LEFT + width + 6}" y="{y + BAR - 4}">{tool} {times[tool]:.2f} s</text>')
            y += BAR
        y += GAP
    size = f'width="{LEFT + BARS + 120}" height="{y}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([head, f'<rect {size} fill="white"/>', *shapes, "</svg>\n"])
