"""Figures. Each kind is one function from results and a `FigureSpec` to a matplotlib figure."""
