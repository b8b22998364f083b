"""Plotly figures as plain JSON. static/charts.js gives them the page's fonts and colours."""
